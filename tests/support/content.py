"""What a tree says, for comparing two that were read from different files."""


def content(tree):
    return (
        tree.top,
        dict(tree.events),
        dict(tree.gates),
        tree.defaults,
        tree.crews,
        tree.inspections,
    )
