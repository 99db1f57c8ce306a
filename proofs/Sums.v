(** Sums over any set, and the monad of laws. *)

From Coq Require Export Lra Lia Psatz FunctionalExtensionality.
From Fuzz Require Export Definitions.

Lemma holds_true (P : Prop) : P -> holds P = true.
Proof. unfold holds. destruct excluded_middle_informative; tauto. Qed.
Lemma holds_false (P : Prop) : ~ P -> holds P = false.
Proof. unfold holds. destruct excluded_middle_informative; tauto. Qed.
Lemma holds_spec P : Bool.reflect P (holds P).
Proof. unfold holds. destruct excluded_middle_informative; constructor; auto. Qed.
Ltac decide_holds := repeat match goal with |- context [holds ?P] => destruct (holds_spec P) end.
Ltac by_cases := unfold Rmax, Rmin, Rabs in *; repeat (destruct Rle_dec || destruct Rcase_abs).

Definition same_dec {A} (x y : A) := excluded_middle_informative (x = y).

Section Sums.
Context {A : Type}.
Implicit Types (f g : A -> R) (l : list A).

Lemma finite_le f g l : (forall x, f x <= g x) -> finite_sum f l <= finite_sum g l.
Proof. intros H. induction l as [|x l]; simpl; [|specialize (H x)]; lra. Qed.
Lemma finite_zero f l : (forall x, In x l -> f x = 0) -> finite_sum f l = 0.
Proof. induction l; simpl; intros H; [|rewrite H, IHl by auto]; lra. Qed.
Lemma finite_pos f l : (forall x, 0 <= f x) -> 0 <= finite_sum f l.
Proof. intros H. induction l as [|x l]; simpl; [|specialize (H x)]; lra. Qed.
Lemma finite_plus f g l : finite_sum (fun x => f x + g x) l = finite_sum f l + finite_sum g l.
Proof. induction l; simpl; lra. Qed.
Lemma finite_scale c f l : finite_sum (fun x => c * f x) l = c * finite_sum f l.
Proof. induction l; simpl; [|rewrite IHl]; lra. Qed.
Lemma finite_app f l l' : finite_sum f (l ++ l') = finite_sum f l + finite_sum f l'.
Proof. induction l; simpl; lra. Qed.
Lemma finite_permutation f l l' : Permutation l l' -> finite_sum f l = finite_sum f l'.
Proof. induction 1; simpl; lra. Qed.

Lemma finite_incl f l : (forall x, 0 <= f x) -> NoDup l ->
  forall l', incl l l' -> finite_sum f l <= finite_sum f l'.
Proof.
  intros P. induction 1 as [|x l N _ IH]; intros l' I; [now apply finite_pos|].
  destruct (in_split x l') as (a & b & ->); [apply I; now left|].
  rewrite <- (finite_permutation f _ _ (Permutation_middle a b x)). simpl.
  apply Rplus_le_compat_l, IH. intros y Y. specialize (I y (or_intror Y)).
  rewrite in_app_iff in *. simpl in I. intuition congruence.
Qed.

(** The limit of the finite sums. Terms may have either sign, so it is linear. *)
Definition tends f s := forall e, 0 < e ->
  exists l0, forall l, NoDup l -> incl l0 l -> s - e <= finite_sum f l <= s + e.

Lemma tends_eq f g s t : tends f s -> (forall x, f x = g x) -> s = t -> tends g t.
Proof. intros H E <-. now rewrite <- (functional_extensionality _ _ E). Qed.
Lemma tends_zero f : (forall x, f x = 0) -> tends f 0.
Proof. intros H e E. exists []. intros. rewrite finite_zero by auto. lra. Qed.
Lemma tends_plus f g s t : tends f s -> tends g t -> tends (fun x => f x + g x) (s + t).
Proof.
  intros F G e E. destruct (F (e / 2)) as [a Ha], (G (e / 2)) as [b Hb]; try lra.
  exists (a ++ b). intros l N [I J]%incl_app_inv. rewrite finite_plus.
  specialize (Ha l N I). specialize (Hb l N J). lra.
Qed.
Lemma tends_scale c f s : tends f s -> tends (fun x => c * f x) (c * s).
Proof.
  intros F e E. pose proof (Rabs_pos c).
  assert (P : 0 < e / (Rabs c + 1)) by (apply Rdiv_lt_0_compat; lra).
  assert (Q : e / (Rabs c + 1) * (Rabs c + 1) = e) by (field; lra).
  destruct (F _ P) as [a Ha]. exists a. intros l N I. rewrite finite_scale.
  specialize (Ha l N I). revert P Q Ha. generalize (e / (Rabs c + 1)). intros. by_cases; nra.
Qed.
Lemma tends_at_most f s c : tends f s -> sum_at_most f c -> s <= c.
Proof.
  intros F C. apply Rnot_lt_le. intros L. destruct (F ((s - c) / 2)) as [a Ha]; [lra|].
  specialize (C _ (NoDup_nodup same_dec a)).
  specialize (Ha _ (NoDup_nodup same_dec a) (fun x => proj2 (nodup_In same_dec a x))). lra.
Qed.
Lemma tends_le f g s t : tends f s -> tends g t -> (forall x, f x <= g x) -> s <= t.
Proof.
  intros F G L. enough (s + -1 * t <= 0) by lra.
  apply (tends_at_most _ _ _ (tends_plus _ _ _ _ F (tends_scale (-1) _ _ G))). intros l _.
  rewrite finite_plus, finite_scale. pose proof (finite_le f g l L). lra.
Qed.
Lemma tends_single f a : (forall x, x <> a -> f x = 0) -> tends f (f a).
Proof.
  intros H e E. exists [a]. intros l N I. destruct (in_split a l) as (u & v & ->); [apply I; now left|].
  apply NoDup_remove_2 in N. rewrite <- (finite_permutation f _ _ (Permutation_middle u v a)).
  simpl. rewrite finite_zero; [lra|]. intros x X. apply H. congruence.
Qed.

Lemma tends_bound f s : (forall x, 0 <= f x) -> tends f s -> sum_at_most f s.
Proof.
  intros P F l N. apply Rnot_lt_le. intros L. destruct (F ((finite_sum f l - s) / 2)) as [a Ha]; [lra|].
  assert (I : incl (a ++ l) (nodup same_dec (a ++ l))) by (intros x; apply nodup_In).
  apply incl_app_inv in I as [I J]. specialize (Ha _ (NoDup_nodup _ _) I).
  pose proof (finite_incl f l P N _ J). lra.
Qed.
Lemma tends_sums_to f s : (forall x, 0 <= f x) -> tends f s -> sums_to f s.
Proof. split; [now apply tends_bound|]. intros c. now apply tends_at_most. Qed.
Lemma sums_to_tends f s : (forall x, 0 <= f x) -> sums_to f s -> tends f s.
Proof.
  intros P [B L] e E. destruct (classic (exists a, NoDup a /\ s - e < finite_sum f a)) as [(a & N & H)|H].
  - exists a. intros l M I. pose proof (finite_incl f a P N l I). specialize (B l M). lra.
  - enough (s <= s - e) by lra. apply L. intros l N. apply Rnot_lt_le. eauto.
Qed.
Lemma sum_is f s : (forall x, 0 <= f x) -> tends f s -> sum f = s.
Proof.
  intros P F%tends_sums_to; auto. destruct (epsilon_spec (inhabits 0) (sums_to f) (ex_intro _ s F)).
  destruct F. apply Rle_antisym; auto.
Qed.
Lemma summable f c : (forall x, 0 <= f x) -> sum_at_most f c -> tends f (sum f).
Proof.
  intros P C. apply sums_to_tends; auto. unfold sum. apply epsilon_spec.
  destruct (completeness (fun t => exists l, NoDup l /\ t = finite_sum f l)) as (s & U & L).
  - exists c. intros t (l & N & ->). auto.
  - exists 0, []. split; [constructor|reflexivity].
  - exists s. split; [intros l N; apply U; eauto|]. intros b B. apply L. intros t (l & N & ->). auto.
Qed.
Lemma at_most_le f g c d : sum_at_most g c -> (forall x, f x <= g x) -> c <= d -> sum_at_most f d.
Proof. intros G L D l N. specialize (G l N). pose proof (finite_le f g l L). lra. Qed.
Lemma at_most_mix a b f g c d : 0 <= a -> 0 <= b -> sum_at_most f c -> sum_at_most g d ->
  sum_at_most (fun x => a * f x + b * g x) (a * c + b * d).
Proof.
  intros ? ? F G l N. rewrite finite_plus, !finite_scale. specialize (F l N). specialize (G l N). nra.
Qed.
Lemma at_most_zero f c : (forall x, f x = 0) -> 0 <= c -> sum_at_most f c.
Proof. intros H C l _. now rewrite finite_zero. Qed.
Lemma at_most_pos f c : sum_at_most f c -> 0 <= c.
Proof. intros H. apply (H []). constructor. Qed.
Lemma at_most_term f c x : sum_at_most f c -> f x <= c.
Proof. intros H. specialize (H [x]). simpl in H. rewrite Rplus_0_r in H. apply H. repeat constructor; auto. Qed.

Lemma law_pos f x : is_law f -> 0 <= f x.
Proof. now intros []. Qed.
Lemma law_tends f : is_law f -> tends f 1.
Proof. intros []. now apply sums_to_tends. Qed.
Lemma law_intro f : (forall x, 0 <= f x) -> tends f 1 -> is_law f.
Proof. split; auto using tends_sums_to. Qed.
Lemma law_at_most f : is_law f -> sum_at_most f 1.
Proof. now intros (_ & ? & _). Qed.
Lemma law_inhabited f : is_law f -> exists x, f x <> 0.
Proof.
  intros L%law_tends. apply not_all_ex_not. intros Z. enough (1 <= 0) by lra.
  apply (tends_at_most f _ _ L), at_most_zero; auto; lra.
Qed.
Lemma under_law mu f : is_law mu -> (forall x, 0 <= f x <= mu x) -> tends f (sum f).
Proof.
  intros L H. apply (summable f 1); [apply H|].
  apply (at_most_le f mu 1); [now apply law_at_most|apply H|lra].
Qed.

(** Bounds a sum by a bounded sum and two laws, whose factors may be negative. *)
Lemma at_most_affine a b c f g (mu nu : law A) s t : is_law mu -> is_law nu ->
  sum_at_most g s -> (forall x, 0 <= g x) -> 0 <= a ->
  (forall x, 0 <= f x <= a * g x + b * mu x + c * nu x) -> a * s + b + c <= t -> sum_at_most f t.
Proof.
  intros M%law_tends N%law_tends G P ? H ?. pose proof (summable g s P G) as T.
  pose proof (tends_at_most _ _ _ T G).
  apply (at_most_le f (fun x => a * g x + b * mu x + c * nu x) (a * sum g + b * 1 + c * 1));
    [|apply H|nra].
  apply tends_bound; [intros x; specialize (H x); lra|].
  repeat apply tends_plus; now apply tends_scale.
Qed.
End Sums.

Lemma tends_finite {A B} (f : B -> A -> R) s l : (forall y, tends (f y) (s y)) ->
  tends (fun x => finite_sum (fun y => f y x) l) (finite_sum s l).
Proof. intros H. induction l; simpl; [now apply tends_zero|now apply tends_plus]. Qed.

Lemma ret_law {A} (x : A) : is_law (ret x).
Proof.
  unfold ret. apply law_intro; [intros; decide_holds; lra|].
  eapply tends_eq; [apply (tends_single (ret x) x)|reflexivity|]; unfold ret; intros;
    decide_holds; congruence.
Qed.
Lemma ret_on {A} (P : A -> Prop) x : P x -> law_on P (ret x).
Proof. split; [apply ret_law|]. unfold ret. intros y. decide_holds; congruence. Qed.

Section Bind.
Context {A B : Type} (mu : law A) (k : A -> law B) (M : is_law mu) (K : forall x, is_law (k x)).

Lemma joint_pos x y : 0 <= mu x * k x y.
Proof. apply Rmult_le_pos; now apply law_pos. Qed.
Lemma bind_tends y : tends (fun x => mu x * k x y) (bind mu k y).
Proof.
  apply (under_law mu); auto. intros x. split; [apply joint_pos|].
  pose proof (at_most_term _ _ y (law_at_most _ (K x))). pose proof (law_pos mu x M). nra.
Qed.
Lemma bind_bound y : sum_at_most (fun x => mu x * k x y) (bind mu k y).
Proof. apply tends_bound; [intros; apply joint_pos|apply bind_tends]. Qed.
Lemma bind_term x y : 0 <= mu x * k x y <= bind mu k y.
Proof. split; [apply joint_pos|apply (at_most_term _ _ x (bind_bound y))]. Qed.
Lemma bind_law : is_law (bind mu k).
Proof.
  assert (P : forall y, 0 <= bind mu k y) by (intros y; apply (at_most_pos _ _ (bind_bound y))).
  split; auto. split.
  - intros l N. apply (tends_le _ _ _ _ (tends_finite _ _ l bind_tends) (law_tends _ M)).
    intros x. rewrite finite_scale. pose proof (law_at_most _ (K x) l N). pose proof (law_pos mu x M). nra.
  - intros c C. apply M. intros l N.
    apply (tends_at_most (fun y => finite_sum (fun x => mu x * k x y) l)).
    + apply (tends_finite (fun x y => mu x * k x y)). intros x.
      eapply tends_eq; [apply (tends_scale (mu x)), (law_tends _ (K x))|reflexivity|lra].
    + apply (at_most_le _ _ _ _ C); [|lra]. intros y. now apply bind_bound.
Qed.
End Bind.

Lemma bind_zero {A B} (mu : law A) (k : A -> law B) y : (forall x, mu x * k x y = 0) -> bind mu k y = 0.
Proof. intros H. apply sum_is; [intros x; rewrite H; lra|now apply tends_zero]. Qed.
Lemma bind_ext {A B} (mu : law A) (k k' : A -> law B) :
  (forall x, mu x <> 0 -> k x = k' x) -> bind mu k = bind mu k'.
Proof.
  intros H. extensionality y. unfold bind. f_equal. extensionality x.
  destruct (Req_dec (mu x) 0) as [->|N]; [lra|now rewrite H].
Qed.

(** What a continuation does outside [P] does not matter, so it may as well do what it does at [a]. *)
Definition inside {A} (P : A -> Prop) (a x : A) := if holds (P x) then x else a.
Lemma inside_in {A} (P : A -> Prop) a x : P a -> P (inside P a x).
Proof. unfold inside. now decide_holds. Qed.
Lemma bind_inside {A B} P a (mu : law A) (k : A -> law B) :
  law_on P mu -> bind mu k = bind mu (fun x => k (inside P a x)).
Proof. intros [_ H]. apply bind_ext. intros x X. unfold inside. now rewrite holds_true by auto. Qed.
Lemma law_on_inhabited {A} P (mu : law A) : law_on P mu -> exists a, P a.
Proof. intros [[x X]%law_inhabited H]. eauto. Qed.

Lemma bind_on {A B} P Q (mu : law A) (k : A -> law B) :
  law_on P mu -> (forall x, P x -> law_on Q (k x)) -> law_on Q (bind mu k).
Proof.
  intros M K. destruct (law_on_inhabited _ _ M) as [a Pa]. rewrite (bind_inside P a) by auto. split.
  - apply bind_law; [apply M|]. intros x. now apply K, inside_in.
  - intros y Y. apply NNPP. intros N. apply Y, bind_zero. intros x.
    destruct (Req_dec (k (inside P a x) y) 0) as [->|Z]; [lra|].
    exfalso. apply N. revert Z. now apply K, inside_in.
Qed.
Lemma law_on_all {A} (mu : law A) : is_law mu -> law_on (fun _ => True) mu.
Proof. now split. Qed.
Lemma law_on_weaken {A} (P Q : A -> Prop) mu : (forall x, P x -> Q x) -> law_on P mu -> law_on Q mu.
Proof. intros H []. split; auto. Qed.
Lemma image_on {A B} (P : A -> Prop) (Q : B -> Prop) f mu :
  law_on P mu -> (forall x, P x -> Q (f x)) -> law_on Q (image f mu).
Proof. intros M H. apply (bind_on P); auto using ret_on. Qed.
Lemma image_at {A B} (f : A -> B) (mu : law A) x :
  is_law mu -> (forall x', f x' = f x -> x' = x) -> image f mu (f x) = mu x.
Proof.
  intros M I. apply sum_is; [intros; apply (joint_pos mu (fun x => ret (f x))); auto using ret_law|].
  eapply tends_eq; [apply (tends_single (fun x' => mu x' * ret (f x') (f x)) x)|reflexivity|];
    unfold ret; intros; decide_holds; try lra; exfalso; auto.
Qed.
Lemma image_outside {A B} (f : A -> B) (mu : law A) y : (forall x, f x <> y) -> image f mu y = 0.
Proof. intros H. apply bind_zero. intros x. unfold ret. rewrite holds_false by auto. lra. Qed.
