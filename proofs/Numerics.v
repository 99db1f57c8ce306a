(** Bounds on exp, ln and Φ, by interval arithmetic. Only the exports that need them load this. *)

From Coquelicot Require Import Coquelicot.
From Interval Require Import Tactic.
From Fuzz Require Import Programs Gauss.
Set Bullet Behavior "Strict Subproofs".

(** With [y] = x², the area up to x is x * bell x * (1 + y / 3 * (1 + y / 5 * ...)). *)
Fixpoint horner (c last : R) (n : nat) (m : positive) (y : R) :=
  match n with O => last | S n => (c + y * horner c last n (m + 2) y) / IZR (Zpos m) end.
Notation series := (horner 1 0).
Notation remainder := (horner 0 1).

Lemma horner_grows c last n y z : 0 <= c -> 0 <= last -> 0 <= y <= z ->
  forall m, 0 <= horner c last n m y <= horner c last n m z.
Proof.
  intros C L Y. induction n; intros m; simpl; [lra|]. specialize (IHn (m + 2)%positive).
  pose proof (Rinv_0_lt_compat _ (denominator_pos m)).
  split; [apply Rmult_le_pos|apply Rmult_le_compat_r]; nra.
Qed.
Lemma series_derivative n x : forall m, exists d, is_derive (fun x => series n m (x * x)) x d /\
  x * d + (IZR (Zpos m) - x * x) * series n m (x * x) = 1 - remainder n m (x * x).
Proof.
  induction n; intros m; [exists 0; simpl; split; [now auto_derive|lra]|].
  destruct (IHn (m + 2)%positive) as (d & D & E). pose (f x := series n (m + 2) (x * x)).
  exists ((2 * x * f x + x * x * d) / IZR (Zpos m)). split.
  - change (is_derive f x d) in D. apply (is_derive_ext (fun x => (1 + x * x * f x) / IZR (Zpos m))); auto.
    clearbody f. auto_derive; [eexists; eauto|]. derivatives. lra.
  - cbn [horner]. fold (f x) in *. rewrite Pos2Z.inj_add, plus_IZR in E. pose proof (denominator_pos m).
    transitivity (1 - x * x / IZR (Zpos m) * (1 - (x * d + (IZR (Zpos m) + 2 - x * x) * f x))); [|rewrite E]; field; lra.
Qed.
Lemma area_series n x : Rabs (area x - x * bell x * series n 1 (x * x)) <= remainder n 1 (x * x) * Rabs x.
Proof.
  pose (f x := series n 1 (x * x)).
  destruct (MVT_abs (fun x => area x - x * bell x * f x) (fun x => bell x * remainder n 1 (x * x)) 0 x) as (c & E & C).
  - intros t _. apply is_derive_Reals. destruct (series_derivative n t 1) as (d & D & E).
    change (is_derive f t d) in D. fold (f t) in E. clearbody f. pose proof (area_derivative t) as A. unfold bell in *.
    auto_derive; [repeat split; eexists; eauto|]. derivatives.
    replace (remainder n 1 (t * t)) with (1 - (t * d + (1 - t * t) * f t)) by lra. unfold Rdiv. field.
  - rewrite area_zero, !Rmult_0_l, !Rminus_0_r in E. fold (f x). rewrite E. apply Rmult_le_compat_r; [apply Rabs_pos|].
    assert (B : bell c <= exp 0) by (apply exp_le; nra). rewrite exp_0 in B. assert (0 < bell c) by apply exp_pos.
    assert (0 <= remainder n 1 (c * c) <= remainder n 1 (x * x)); [|rewrite Rabs_pos_eq; nra].
    apply horner_grows; auto. by_cases; nra.
Qed.

(** The same in multiples of 2⁻ᵖ, rounding down if [up] is 0 and up if it is 1. *)
Fixpoint fixed (p : positive) (up c last : Z) (n : nat) (m : positive) (y : Z) : Z :=
  match n with
  | O => Z.shiftl last (Zpos p)
  | S n => (Z.shiftl c (Zpos p) + Z.shiftr (y * fixed p up c last n (m + 2) y) (Zpos p) + up) / Zpos m + up end.
Lemma division a b : (0 < b)%Z -> IZR (a / b) * IZR b <= IZR a <= (IZR (a / b) + 1) * IZR b.
Proof.
  intros B. rewrite <- plus_IZR, <- !mult_IZR.
  pose proof (Z.mul_div_le a b B). pose proof (Z.mul_succ_div_gt a b B). split; apply IZR_le; lia.
Qed.
Lemma fixed_bounds p c last n y Y : let unit := IZR (2 ^ Zpos p) in
  (0 <= c)%Z -> (0 <= last)%Z -> 0 <= IZR Y -> IZR Y <= y * unit <= IZR (Y + 1) -> forall m,
  IZR (fixed p 0 c last n m Y) <= horner (IZR c) (IZR last) n m y * unit <= IZR (fixed p 1 c last n m (Y + 1)).
Proof.
  intros unit C%IZR_le L%IZR_le Pos B. assert (P : (0 < 2 ^ Zpos p)%Z) by lia. assert (U : 0 < unit) by now apply IZR_lt.
  induction n; intros m; cbn [fixed horner]; rewrite !Z.shiftl_mul_pow2, ?Z.shiftr_div_pow2, ?Z.add_0_r by lia.
  { rewrite mult_IZR. fold unit. lra. }
  specialize (IHn (m + 2)%positive). assert (Hy : 0 <= y <= y) by nra.
  destruct (horner_grows _ _ n y y C L Hy (m + 2)) as [H _]. revert IHn H.
  generalize (fixed p 0 c last n (m + 2) Y) (fixed p 1 c last n (m + 2) (Y + 1)) (horner (IZR c) (IZR last) n (m + 2) y).
  intros lo hi h IH H. pose proof (denominator_pos m) as M. assert (0 <= h * unit) by nra.
  destruct (division (Y * lo) _ P) as [A _], (division ((Y + 1) * hi) _ P) as [_ A']. rewrite mult_IZR in A, A'. fold unit in A, A'.
  assert (IZR (Y * lo / 2 ^ Zpos p) <= y * h * unit) by (apply (Rmult_le_reg_r unit); nra).
  assert (y * h * unit <= IZR ((Y + 1) * hi / 2 ^ Zpos p) + 1) by (apply (Rmult_le_reg_r unit); nra).
  split; apply (Rmult_le_reg_r _ _ _ M); replace (_ / IZR (Zpos m) * unit * _) with (IZR c * unit + y * h * unit) by (field; lra).
  - eapply Rle_trans; [apply division; lia|]. rewrite plus_IZR, mult_IZR. fold unit. lra.
  - rewrite plus_IZR. eapply Rle_trans; [|apply division; lia]. rewrite !plus_IZR, mult_IZR. fold unit. lra.
Qed.

(** The series at a / b, a bound on its error, and the unit of both. *)
Definition estimate p n (a : Z) (b : positive) :=
  let y := (a * a * 2 ^ Zpos p / (Zpos b * Zpos b))%Z in let low := fixed p 0 1 0 n 1 y in
  (low, fixed p 1 1 0 n 1 (y + 1) - low + fixed p 1 0 1 n 1 (y + 1), 2 ^ Zpos p)%Z.
Definition Phi_bound side x (found : Z * Z * Z) := let '(low, error, unit) := found in
  1 / 2 + (x * bell x * IZR low + side * (IZR error * Rabs x)) / IZR unit / sqrt (2 * PI).
Lemma Phi_bounds p n a b : let x := IZR a / IZR (Zpos b) in
  Phi_bound (-1) x (estimate p n a b) <= Phi x <= Phi_bound 1 x (estimate p n a b).
Proof.
  intros x. unfold Phi_bound, estimate. set (Y := (a * a * _ / _)%Z). set (unit := IZR (2 ^ Zpos p)).
  assert (U : 0 < unit) by (apply IZR_lt; lia). pose proof (denominator_pos b).
  assert (Pos : 0 <= IZR Y) by (apply IZR_le, Z.div_pos; nia).
  assert (B : IZR Y <= x * x * unit <= IZR (Y + 1)).
  { assert (D := division (a * a * 2 ^ Zpos p) (Zpos b * Zpos b) eq_refl). fold Y in D. rewrite !mult_IZR in D. fold unit in D.
    replace (IZR a) with (x * IZR (Zpos b)) in D by (unfold x; field; lra). rewrite plus_IZR.
    split; apply (Rmult_le_reg_r (IZR (Zpos b) * IZR (Zpos b))); nra. }
  pose proof (fixed_bounds p 1 0 n _ Y Z.le_0_1 (Z.le_refl 0) Pos B 1%positive) as S.
  destruct (fixed_bounds p 0 1 n _ Y (Z.le_refl 0) Z.le_0_1 Pos B 1%positive) as [_ R].
  pose proof (proj1 (Rabs_le_between _ _) (area_series n x)) as A. fold unit in S, R.
  assert (E : bell x <= exp 0) by (apply exp_le; nra). rewrite exp_0 in E. assert (0 < bell x) by apply exp_pos.
  assert (X : - Rabs x <= x * bell x <= Rabs x) by (by_cases; nra).
  rewrite Phi_area, plus_IZR, minus_IZR. revert S R A X. generalize (x * bell x) (Rabs x). intros w z S R A X.
  assert (remainder n 1 (x * x) * unit * z <= IZR (fixed p 1 0 1 n 1 (Y + 1)) * z) by nra.
  assert (Gap : forall g, 0 <= g -> - z * g <= w * g <= z * g) by (intros; nra).
  specialize (Gap (series n 1 (x * x) * unit - IZR (fixed p 0 1 0 n 1 Y))).
  assert (series n 1 (x * x) * unit * z <= IZR (fixed p 1 1 0 n 1 (Y + 1)) * z) by nra.
  destruct A as [A A']. apply (Rmult_le_compat_r unit) in A, A'; try lra.
  split; apply Rplus_le_compat_l, Rmult_le_compat_r; auto using Rlt_le, Rinv_0_lt_compat, root_pos;
    [apply Rle_div_l|apply Rle_div_r]; lra.
Qed.
Lemma normal_dp_by_series p n a b a' b' e d t : 0 <= e -> 0 < t ->
  t / 2 - e / t <= IZR a / IZR (Zpos b) -> IZR a' / IZR (Zpos b') <= - t / 2 - e / t ->
  Phi_bound 1 (IZR a / IZR (Zpos b)) (estimate p n a b)
    - exp e * Phi_bound (-1) (IZR a' / IZR (Zpos b')) (estimate p n a' b') <= d -> normal_is DP (e, d) t.
Proof.
  intros E T A%Phi_grows B%Phi_grows L.
  apply (normal_into _ _ _ _ _ (normal_dp e t E T)), implies_below; [apply DP_composable|]. split; auto.
  destruct (Phi_bounds p n a b), (Phi_bounds p n a' b'). pose proof (exp_pos e). simpl. nra.
Qed.
Ltac irrational ::=
  repeat match goal with |- context [estimate ?p ?n ?a ?b] =>
    let v := eval vm_compute in (estimate p n a b) in
    replace (estimate p n a b) with v by (vm_cast_no_check (eq_refl v)) end;
  cbv [Phi_bound bell]; interval with (i_prec 400).

Example Phi_of_one : 8413447460 / 10 ^ 10 <= Phi (1 / 1) <= 8413447461 / 10 ^ 10.
Proof. destruct (Phi_bounds 50 15 1 1) as [L U]. split; [eapply Rle_trans, L|apply (Rle_trans _ _ _ U)]; irrational. Qed.
