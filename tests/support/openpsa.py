"""Small Open-PSA models, as text."""

from temporal_algebra import quantify

TIME = "<system-mission-time/>"
A, B, C = (f'<basic-event name="{name}"/>' for name in "ABC")
XI = 'xmlns:xi="http://www.w3.org/2001/XInclude"'


def call(tag, *operands):
    parts = (o if isinstance(o, str) else f'<float value="{o}"/>' for o in operands)
    return f"<{tag}>{''.join(parts)}</{tag}>"


def event(name, expression='<float value="0.1"/>'):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def model(formula=A, definitions=None, outside=""):
    """The formula stands on line 2, the definitions on line 3 and what is outside on line 4."""
    definitions = "".join(map(event, "ABC")) if definitions is None else definitions
    return (
        f'<opsa-mef {XI}><define-fault-tree name="tree">\n{gate("T", formula)}\n{definitions}'
        f"</define-fault-tree>\n{outside}</opsa-mef>"
    )


def value(path, time=1):
    return quantify(path, time).unreliability[0]


def parameter(name, value):
    return f'<define-parameter name="{name}"><float value="{value}"/></define-parameter>'
