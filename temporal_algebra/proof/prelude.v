(* The temporal algebra of dynamic fault trees. This file needs only the standard library. *)
Require Import Arith Bool Lia List.
Import ListNotations.

(** * Dates and operators. Only the order of dates matters, so they are counted from zero. *)

Inductive date := At (n : nat) | Infinity.

Definition no_later (s t : date) : bool :=
  match s, t with At m, At n => m <=? n | _, Infinity => true | Infinity, At _ => false end.

Inductive operator := Or | And | Before | InclusiveBefore | Simultaneous.

Definition operate (o : operator) (s t : date) : date :=
  match o with
  | Or => if no_later s t then s else t
  | And => if no_later s t then t else s
  | Before => if no_later t s then Infinity else s
  | InclusiveBefore => if no_later s t then s else Infinity
  | Simultaneous => if no_later s t then (if no_later t s then s else Infinity) else Infinity
  end.

Inductive term := Event (number : nat) | never | always | Op (o : operator) (x y : term).

Class Dates := date_of_event : nat -> date.

Fixpoint date_of {dates : Dates} (x : term) : date :=
  match x with
  | Event number => date_of_event number
  | never => Infinity
  | always => At 0
  | Op o x y => operate o (date_of x) (date_of y)
  end.

Definition same {dates : Dates} (x y : term) : Prop := date_of x = date_of y.

Declare Scope algebra.
Bind Scope algebra with term.
Infix "+" := (Op Or) : algebra.
Infix "*" := (Op And) : algebra.
Infix "<" := (Op Before) : algebra.
Infix "<=" := (Op InclusiveBefore) : algebra.
Infix "~~" := (Op Simultaneous) (at level 70) : algebra.
Infix "==" := same (at level 72).

(** Distinct basic events do not occur at date zero, nor together. *)

Definition late {dates : Dates} (x : term) := date_of x <> At 0.
Definition apart {dates : Dates} (x y : term) := date_of x = date_of y -> date_of x = Infinity.
Definition basic {dates : Dates} (events : list term) :=
  forall x, In x events -> late x /\ forall y, In y events -> x <> y -> apart x y.

(** Proves a theorem of the catalogue over all orders of its variables. No step uses it. *)
Ltac by_cases :=
  unfold same, late, apart; cbn [date_of]; intros;
  repeat match goal with |- context [date_of ?x] => destruct (date_of x) end;
  repeat match goal with
  | H : At ?m <> At ?n |- _ => assert (m <> n) by congruence; clear H
  | H : At ?m = At ?n -> _ |- _ => assert (m <> n) by (intros ->; discriminate H; auto); clear H
  end;
  repeat (cbn [operate no_later];
    match goal with |- context [?m <=? ?n] => destruct (Nat.leb_spec m n); try lia end);
  cbn [operate no_later]; solve [reflexivity | f_equal; lia | lia].

(** * What needs no citation: associativity, commutativity, idempotence and the constants *)

Definition operator_eq (o p : operator) : {o = p} + {o <> p}.
Proof. decide equality. Defined.
Definition term_eq (x y : term) : {x = y} + {x <> y}.
Proof. decide equality; [apply Nat.eq_dec | apply operator_eq]. Defined.

Definition rank (x : term) : nat :=
  match x with
  | Op Or _ _ => 0 | Op And _ _ => 1 | Op Before _ _ => 2 | Op InclusiveBefore _ _ => 3
  | Op Simultaneous _ _ => 4 | never => 5 | always => 6 | Event number => 7 + number
  end.

Fixpoint precedes (x y : term) : bool :=
  match rank x ?= rank y, x, y with
  | Eq, Op _ a b, Op _ c d => if term_eq a c then precedes b d else precedes a c
  | Lt, _, _ => true
  | _, _, _ => false
  end.

Definition sorted o x y := if precedes x y then Op o x y else Op o y x.

Fixpoint insert (o : operator) (x y : term) : term :=
  let beside := if term_eq x y then y else sorted o x y in
  match y with
  | Op p first rest =>
      if operator_eq o p then
        if term_eq x first then y
        else if precedes x first then Op o x y else Op o first (insert o x rest)
      else beside
  | _ => beside
  end.

Fixpoint merge (o : operator) (x y : term) : term :=
  match y with
  | Op p first rest => if operator_eq o p then insert o first (merge o x rest) else insert o y x
  | _ => insert o y x
  end.

Definition join (o : operator) (neutral absorbing x y : term) : term :=
  if term_eq x neutral then y else if term_eq y neutral then x
  else if term_eq x absorbing then x else if term_eq y absorbing then y else merge o x y.

Fixpoint normal (x : term) : term :=
  match x with
  | Op Or x y => join Or never always (normal x) (normal y)
  | Op And x y => join And always never (normal x) (normal y)
  | Op Simultaneous x y => sorted Simultaneous (normal x) (normal y)
  | Op o x y => Op o (normal x) (normal y)
  | _ => x
  end.

Fixpoint leaves (x : term) : list term :=
  match x with Op _ x y => leaves x ++ leaves y | never => [] | _ => [x] end.
Definition among (l : list term) (x : term) := if in_dec term_eq x l then true else false.
Definition independent (events : list term) (x y : term) : bool :=
  forallb (among events) (leaves x) && forallb (among events) (leaves y)
  && forallb (fun leaf => negb (among (leaves y) leaf)) (leaves x).

Section Rules.
Context {dates : Dates}.

Lemma keep x : x == x.
Proof. reflexivity. Qed.
Lemma back {x y} : x == y -> y == x.
Proof. apply eq_sym. Qed.
Lemma via {x y z} : x == y -> y == z -> x == z.
Proof. apply eq_trans. Qed.
Lemma under o {x y u v} : x == y -> u == v -> Op o x u == Op o y v.
Proof. unfold same; cbn [date_of]; congruence. Qed.

Lemma lattice o : o = Or \/ o = And ->
  (forall x y z, Op o x (Op o y z) == Op o (Op o x y) z)
  /\ (forall x y, Op o x y == Op o y x) /\ (forall x, Op o x x == x).
Proof. intros [-> | ->]; repeat split; by_cases. Qed.

Lemma merge_same o x y : o = Or \/ o = And -> merge o x y == Op o x y.
Proof.
  intros L; destruct (lattice o L) as (A & C & I); unfold same in *; cbn [date_of] in *.
  assert (inserted : forall a b, date_of (insert o a b) = operate o (date_of a) (date_of b)).
  { induction b; cbn [insert]; unfold sorted;
      repeat match goal with |- context [if ?c then _ else _] => destruct c end; subst;
      try solve [reflexivity | symmetry; apply I | apply C]; cbn [date_of].
    - now rewrite A, I.
    - now rewrite IHb2, !A, (C a). }
  induction y; cbn [merge]; try destruct operator_eq; subst; rewrite inserted; try apply C.
  cbn [date_of]; now rewrite IHy2, !A, (C x).
Qed.

Lemma normal_same x : normal x == x.
Proof.
  induction x as [| | | o x X y Y]; try reflexivity.
  refine (via _ (under o X Y)); clear X Y.
  destruct o; cbn [normal]; try reflexivity; unfold join, sorted;
    generalize (normal x), (normal y); intros a b;
    repeat match goal with |- context [if ?c then _ else _] => destruct c end; subst;
    solve [apply merge_same; auto | by_cases].
Qed.

Lemma rearranged x y : (if term_eq (normal x) (normal y) then true else false) = true -> x == y.
Proof.
  destruct term_eq as [E |]; [intros _ | discriminate].
  apply (via (back (normal_same x))); rewrite E; apply normal_same.
Qed.

(** A gate has the date of one of its events, so gates that share no basic event are apart. *)

Lemma date_of_leaf x : date_of x = Infinity \/ exists e, In e (leaves x) /\ date_of x = date_of e.
Proof.
  induction x as [| | | o x X y Y]; try solve [auto | right; eexists; split; [left |]; auto].
  assert (D : Op o x y == x \/ Op o x y == y \/ Op o x y == never)
    by (unfold same; destruct o; cbn; do 2 try destruct (no_later _ _); auto).
  destruct D as [-> | [-> | ->]]; [destruct X as [| (e & ? & ?)] | destruct Y as [| (e & ? & ?)] |];
    auto; right; exists e; cbn [leaves]; auto using in_or_app.
Qed.

Lemma all_among l x e : forallb (among l) (leaves x) = true -> In e (leaves x) -> In e l.
Proof.
  rewrite forallb_forall; intros H E; apply H in E; unfold among in E; now destruct in_dec.
Qed.

Lemma is_late {l} (B : basic l) x : forallb (among l) (leaves x) = true -> late x.
Proof.
  intros H; unfold late; destruct (date_of_leaf x) as [-> | (e & E & ->)]; [discriminate |].
  apply B, (all_among l x e H E).
Qed.

Lemma are_apart {l} (B : basic l) x y : independent l x y = true -> apart x y.
Proof.
  unfold independent, apart; rewrite !andb_true_iff; intros ((X & Y) & N).
  destruct (date_of_leaf x) as [| (e & E & ->)]; auto.
  destruct (date_of_leaf y) as [-> | (f & F & ->)]; auto.
  apply (B e (all_among l x e X E)); [apply (all_among l y f Y F) | intros ->].
  rewrite forallb_forall in N; apply N in E; unfold among in E; now destruct in_dec.
Qed.
End Rules.

(** A step is a chain of [rewriting]s, each by instances of theorems, and a last [rearrange]. *)
Ltac rearrange := apply rearranged; vm_compute; reflexivity.
Ltac rewriting instances := refine (via _ (via instances _)); [rearrange |].
