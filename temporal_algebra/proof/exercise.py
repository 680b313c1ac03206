"""What a proof is held to from outside its file: a claim, assumptions, and what it may cite."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from temporal_algebra.algebra.nodes import events_of
from temporal_algebra.budget import Meter
from temporal_algebra.errors import NOWHERE, InputError, Location
from temporal_algebra.proof.checker import Fault, Findings, admit, check_proof, refuse_contradiction
from temporal_algebra.proof.gates import Gates, unfolded
from temporal_algebra.proof.proof_file import ProofFile
from temporal_algebra.rewriting.catalogue import Claim, Stated, catalogue
from temporal_algebra.rewriting.derivation import Derivation
from temporal_algebra.rewriting.replay import Refusal, Theorem, confirm_ends


@dataclass(frozen=True)
class Exercise:
    """With `only`, no lemma may be cited; with a `claim`, none that the proof states itself."""

    claim: Claim | None
    assumptions: Sequence[Theorem]
    lemmas: Sequence[Stated]
    only: Sequence[Theorem] | None
    free: Sequence[str]

    def applied_to(self, proof: ProofFile, file: str | None) -> ProofFile:
        """The proof with what the exercise grants: basic events, assumptions and free laws."""
        derivation = proof.derivation
        granted = {event.name for event in events_of(*self.claim.equation)} if self.claim else ()
        for name, _ in derivation.gates:
            if name in granted:
                raise InputError(f"the gate {name} is an event of the claim", Location(file))
        assumed = list(proof.assumptions)
        for each in self.assumptions:
            if all(each.statement != own.statement for own in derivation.assumptions):
                is_taken = any(each.name == own.name for own, _ in assumed)
                assumed.append((replace(each, name=each.name + "'" * is_taken), NOWHERE))
        derivation = replace(
            derivation,
            basic=tuple(dict.fromkeys(derivation.basic + (self.claim.basic if self.claim else ()))),
            assumptions=tuple(each for each, _ in assumed),
        )
        free = tuple(dict.fromkeys([*proof.free, *self.free]))
        return replace(proof, derivation=derivation, assumptions=tuple(assumed), free=free)

    def marked(self, proof: ProofFile, meter: Meter) -> tuple[list[Theorem], Findings]:
        """The theorems that the proof may cite, and what is found on checking it."""
        known = [*catalogue(), *admit([*self.lemmas, *proof.lemmas, *proof.assumptions], meter)]
        gates = Gates(proof.derivation)
        assumed = [(unfolded(each, gates.expanded), where) for each, where in proof.assumptions]
        refuse_contradiction(assumed, proof.derivation.basic, meter)
        allowed = [theorem for theorem in known if self._allows(theorem)]
        withheld = [theorem for theorem in known if theorem not in allowed]
        findings = check_proof(proof, allowed, withheld, meter)
        if self.claim and (reason := self._shortfall(self.claim, proof.derivation, findings)):
            findings.faults.append(Fault("other claim", None, reason))
        return allowed, findings

    def _allows(self, theorem: Theorem) -> bool:
        if theorem.is_assumption:
            return True
        if self.only is not None:
            return theorem in self.only
        given = [*catalogue(), *(lemma for lemma, _ in self.lemmas)] if self.claim else [theorem]
        return any((it.name, it.statement) == (theorem.name, theorem.statement) for it in given)

    def _shortfall(self, claim: Claim, derivation: Derivation, findings: Findings) -> str | None:
        """Why the steps prove something else than the claim, or something weaker."""
        gates = Gates(derivation)
        first, last = gates.expand(derivation.start, derivation.result)
        try:
            confirm_ends(first, last, *claim.equation)
        except Refusal as refusal:
            return str(refusal)
        granted = [{each.left, each.right} for each in self.assumptions]
        applications = (each for step in findings.justifications for each in step.applications)
        for rewrite in (it for each in applications for it in each.rewrites.values()):
            theorem = unfolded(rewrite.theorem, gates.expanded)
            if theorem.is_assumption and {theorem.left, theorem.right} not in granted:
                return f"the proof assumes {theorem.statement}, and the claim does not"
            for event in events_of(*gates.expand(*(rewrite.bindings[v] for v in theorem.basic))):
                if event.name not in claim.basic:
                    return f"the proof takes {event} to be basic, and the claim does not"
        return None
