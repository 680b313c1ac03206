"""The forms and sequences of Merle et al.'s five examples."""

from math import factorial

import pytest

from temporal_algebra import check, form, parse, sequences

TE1 = "A*(D<A) + A*(D<C) + A*C*(B<A) + A*C*(B<C)"


@pytest.mark.parametrize(
    ("name", "minimal", "cut_sequences"),
    [
        ("te1", TE1, "AD DA ABC BAC BCA CBA"),
        ("te2", "C*(A<B)*(B<C)", "ABC"),
        ("te3", "C*(A<C)*(B<C)", "ABC BAC"),
        ("te5", "P*S + P*(C<P)", "CP PS SP"),
        ("te5_erlang", "P*S + P*(C<P)", "CP PS SP"),
    ],
)
def test_minimal_form_and_sequences(papers, name, minimal, cut_sequences):
    found, orders = form(papers / f"{name}.dft"), sequences(papers / f"{name}.dft")
    assert found.expression is parse(minimal)
    assert found.proven_minimal and found.complete and found.factored is None
    assert ["".join(order) for order in orders.sequences] == cut_sequences.split()
    assert orders.complete


def test_te1_has_six_primes_and_eighteen_sequences(papers):
    primes = form(papers / "te1.dft", primes=True)
    assert primes.expression is parse(f"{TE1} + A*D*(B<A) + A*D*(B<C)")
    assert len(set(sequences(papers / "te1.dft", minimal=False).sequences)) == 18


@pytest.mark.parametrize(
    ("name", "top", "modules", "terms", "count"),
    [
        ("te4", "T*(S<T)*(Q<T)", {"Q": "M+N+O+P", "S": "A*B*C*D*E*F*G*H"}, 16, 16 * factorial(9)),
        ("te4_repeated", "T*(A<T)*(V<T)", {"V": "B*C*D*E*F*G*H"}, 4, 4 * factorial(8)),
    ],
)
def test_te4_is_factored_over_its_modules(papers, name, top, modules, terms, count):
    found = form(papers / f"{name}.dft")
    assert found.factored.expression is parse(top)
    expected = {module: parse(text) for module, text in {**modules, "T": "I+J+K+L"}.items()}
    assert dict(found.factored.definitions) == expected
    assert (len(found.terms), found.proven_minimal) == (terms, True)
    assert sequences(papers / f"{name}.dft", limit=0).count == count


@pytest.mark.parametrize("name", ["te1", "te2", "te3", "te4", "te4_repeated", "te5"])
def test_steps_end_in_the_form_and_pass_the_checker(papers, tmp_path, name):
    found = form(papers / f"{name}.dft", steps=True)
    assert found.derivation.result is (found.factored or found).expression
    (tmp_path / "form.proof").write_text(found.derivation.to_text())
    assert check(tmp_path / "form.proof").valid


@pytest.mark.parametrize(
    ("name", "time", "unreliability"),
    [
        ("te1", 1, 0.09566367993905907),
        ("te2", 1, 0.008991055050066771),
        ("te3", 1, 0.01841794118398696),
        ("te5", 5, 0.5383005602488864),
        ("te5_erlang", 5, 0.051250760315611965),
    ],
)
def test_all_sequences_add_up_to_the_unreliability(papers, name, time, unreliability):
    chances = sequences(papers / f"{name}.dft", time, minimal=False).probabilities
    assert sum(chance for (chance,) in chances) == pytest.approx(unreliability, rel=1e-9)
