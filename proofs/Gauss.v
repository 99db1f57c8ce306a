(** The normal distribution function: it exists, and its density integrates to 1. *)

From Coquelicot Require Import Coquelicot.
From Coq Require Import Lra Psatz.
From Fuzz Require Import Definitions.
Set Bullet Behavior "Strict Subproofs".

Definition bell t := exp (- (t * t) / 2).
Definition area x := RInt bell 0 x.
Ltac smooth := apply (@ex_derive_continuous R_AbsRing R_NormedModule); unfold bell; auto_derive; try nra; auto.
Ltac integrable := apply (@ex_RInt_continuous R_CompleteNormedModule); intros; smooth.
Ltac derivatives := repeat match goal with H : is_derive ?f ?t ?d |- context [Derive ?g ?t] =>
  rewrite (is_derive_unique g t d H) end.

Lemma area_derivative x : is_derive area x (bell x).
Proof.
  apply (is_derive_RInt bell area 0); [|smooth]. apply filter_forall. intros y.
  apply (@RInt_correct R_CompleteNormedModule). integrable.
Qed.
Lemma area_zero : area 0 = 0.
Proof. apply (@RInt_point R_CompleteNormedModule). Qed.
Lemma constant f x : (forall t, is_derive f t 0) -> f x = f 0 :> R.
Proof.
  intros D. destruct (MVT_abs f (fun _ => 0) 0 x) as (c & E & _); [intros; apply is_derive_Reals, D|].
  rewrite Rabs_R0, Rmult_0_l in E. apply Rminus_diag_uniq. revert E. unfold Rabs. destruct Rcase_abs; lra.
Qed.

Lemma Phi_is_Phi : is_Phi Phi.
Proof.
  unfold Phi. apply epsilon_spec. exists (fun x => 1 / 2 + area x / sqrt (2 * PI)). split; [rewrite area_zero; lra|].
  intros t. apply is_derive_Reals. auto_derive; [eexists; apply area_derivative|].
  pose proof (area_derivative t). derivatives. unfold bell. lra.
Qed.
Lemma Phi_area x : Phi x = 1 / 2 + area x / sqrt (2 * PI).
Proof.
  destruct Phi_is_Phi as [Z D]. enough (E : Phi x - area x / sqrt (2 * PI) = Phi 0 - area 0 / sqrt (2 * PI))
    by (rewrite area_zero in E; lra).
  apply (constant (fun x => Phi x - area x / sqrt (2 * PI))). intros t.
  pose proof (proj2 (is_derive_Reals _ _ _) (D t)) as P. pose proof (area_derivative t) as A.
  auto_derive; [repeat split; eexists; eauto|].
  derivatives. unfold bell. lra.
Qed.

(** The square of [area] and this integral have opposite derivatives, and the second dies away. *)
Definition kernel x t := 2 * exp (- (x * x * (1 + t * t)) / 2) / (1 + t * t).
Definition rest x := RInt (kernel x) 0 1.

Lemma kernel_derivative x t : is_derive (fun x => kernel x t) x (-2 * bell x * (x * bell (x * t + 0))).
Proof.
  unfold kernel, bell. auto_derive; auto.
  replace (exp (- (x * x * _) * _)) with (exp (- (x * x) / 2) * exp (- ((x * t + 0) * (x * t + 0)) / 2))
    by (rewrite <- exp_plus; f_equal; lra). field. nra.
Qed.
Lemma rest_derivative x : is_derive rest x (-2 * bell x * area x).
Proof.
  pose proof (fun x t => is_derive_unique _ _ _ (kernel_derivative x t)) as K.
  replace (-2 * bell x * area x) with (RInt (fun t => Derive (fun x => kernel x t) x) 0 1).
  - apply (is_derive_RInt_param kernel).
    + apply filter_forall. intros y t _. eexists. apply kernel_derivative.
    + intros t _. apply (continuity_2d_pt_ext _ _ _ _ (fun x t => eq_sym (K x t))).
      assert (B : forall f, continuity_2d_pt f x t -> continuity_2d_pt (fun u v => bell (f u v)) x t).
      { intros f. apply continuity_1d_2d_pt_comp, continuity_pt_filterlim. smooth. }
      auto 8 using continuity_2d_pt_mult, continuity_2d_pt_plus, continuity_2d_pt_const,
        continuity_2d_pt_id1, continuity_2d_pt_id2.
    + apply filter_forall. intros y. unfold kernel. integrable.
  - apply is_RInt_unique. apply (is_RInt_ext _ _ _ _ _ (fun t _ => eq_sym (K x t))).
    apply (@is_RInt_scal R_NormedModule (fun t => x * bell (x * t + 0))), (@is_RInt_comp_lin R_NormedModule bell).
    rewrite Rmult_0_r, Rmult_1_r, !Rplus_0_r. apply (@RInt_correct R_CompleteNormedModule). integrable.
Qed.
Lemma rest_zero : rest 0 = PI / 2.
Proof.
  replace (PI / 2) with (2 * atan 1 - 2 * atan 0) by (rewrite atan_1, atan_0; lra).
  apply is_RInt_unique, (is_RInt_derive (fun t => 2 * atan t)); intros t _; unfold kernel; [|smooth].
  auto_derive; auto. replace (- (0 * 0 * _) / 2) with 0 by lra. rewrite exp_0. field. nra.
Qed.
Lemma rest_bounds x : 0 <= rest x <= 2 * bell x.
Proof.
  assert (I : ex_RInt (kernel x) 0 1) by (unfold kernel; integrable).
  assert (B : forall t, 0 <= kernel x t <= 2 * bell x).
  { intros t. unfold kernel, bell. pose proof (exp_pos (- (x * x * (1 + t * t)) / 2)).
    assert (exp (- (x * x * (1 + t * t)) / 2) <= exp (- (x * x) / 2)).
    { destruct (pow2_ge_0 (x * t)); [apply Rlt_le, exp_increasing|right; f_equal]; lra. }
    assert (0 <= t * t) by nra. split; [apply Rle_div_r|apply Rle_div_l]; nra. }
  split; [apply RInt_ge_0; auto; [lra|intros; apply B]|].
  apply (Rle_trans _ (RInt (fun _ => 2 * bell x) 0 1)).
  - apply RInt_le; auto; [lra|apply ex_RInt_const|intros; apply B].
  - rewrite RInt_const. change ((1 - 0) * (2 * bell x) <= 2 * bell x). lra.
Qed.

Lemma Phi_square x : 1 / 4 - exp (- (x * x) / 2) / 2 <= (Phi x - 1 / 2) ^ 2 <= 1 / 4.
Proof.
  assert (E : area x * area x + rest x = area 0 * area 0 + rest 0).
  { apply (constant (fun x => area x * area x + rest x)). intros t.
    pose proof (area_derivative t) as A. pose proof (rest_derivative t) as B.
    auto_derive; [repeat split; eexists; eauto|].
    derivatives. lra. }
  rewrite area_zero, rest_zero in E. pose proof (rest_bounds x). pose proof PI2_1. unfold bell in *.
  assert (S : (Phi x - 1 / 2) ^ 2 * (2 * PI) = area x * area x).
  { rewrite Phi_area. rewrite <- (sqrt_sqrt (2 * PI)) at 2 by lra. field. apply Rgt_not_eq, sqrt_lt_R0. lra. }
  revert S. generalize ((Phi x - 1 / 2) ^ 2). intros. split; nra.
Qed.
