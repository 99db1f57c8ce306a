(** Metric preservation: a typed term is a non-expansive map from its context to its type. *)

From Fuzz Require Export Spaces.

(** * The graded monads *)

Lemma path_bind {A B} D g h (P : A -> Prop) (Q : B -> Prop) n :
  composable D -> valid D g -> valid D h -> forall mu nu (k k' : A -> law B),
  law_on P mu -> path (law_on P) (close D g) n mu nu ->
  (forall x, P x -> law_on Q (k x) /\ path (law_on Q) (close D h) n (k x) (k' x)) ->
  path (law_on Q) (close D (compose D g h)) n (bind mu k) (bind nu k').
Proof.
  intros C V W. induction n; simpl; intros mu nu k k' M H K.
  - subst nu. apply bind_ext. intros x X. now apply K, M.
  - destruct H as (xi & X & G & H).
    destruct (choice (fun x z => P x -> law_on Q z /\ close D h (k x) z /\
      path (law_on Q) (close D h) n z (k' x))) as [j J].
    { intros x. destruct (classic (P x)) as [(_ & z & ?)%K|]; [now exists z|now exists (k x)]. }
    exists (bind xi j). split; [|split].
    + apply (bind_on P); auto. apply J.
    + apply (close_bind C P); auto. apply J.
    + apply IHn; auto. intros x Px. split; now apply J.
Qed.
Lemma graded_path {A} D g (X : space A) d n mu nu : composable D -> valid D g -> d < INR n + 1 ->
  law_on (member X) mu -> within (graded_laws D g X) d mu nu -> path (law_on (member X)) (close D g) n mu nu.
Proof.
  intros C V L M (m & ? & H). apply (path_longer _ _ m); auto; [apply INR_le, whole_le; lra|].
  apply close_refl, M; auto.
Qed.
Lemma graded_bind {A B} D g h (X : space A) (Y : space B) d mu nu k k' :
  composable D -> valid D g -> valid D h -> 0 <= d -> near (graded_laws D g X) d mu nu ->
  (forall x, member X x -> near (graded_laws D h Y) d (k x) (k' x)) ->
  near (graded_laws D (compose D g h) Y) d (bind mu k) (bind nu k').
Proof.
  intros C V W (n & ? & ?)%floor_exists (M & N & H') K.
  split; [|split]; try (apply (bind_on (member X)); auto; apply K).
  exists n. split; auto. apply (path_bind D g h (member X)); eauto using graded_path.
  intros x (? & ? & ?)%K. eauto using graded_path.
Qed.
Lemma ungraded_bind {A B} kind (X : space A) (Y : space B) a b mu nu k k' :
  0 <= a -> 0 <= b -> near (laws kind X) a mu nu ->
  (forall x, member X x -> near (laws kind Y) b (k x) (k' x)) ->
  near (laws kind Y) (a + b) (bind mu k) (bind nu k').
Proof.
  intros ? ? (M & N & H') K. split; [|split]; try (apply (bind_on (member X)); auto; apply K).
  destruct kind; simpl in *.
  - subst nu. apply bind_ext. intros x Z. now apply K, M.
  - apply (close_bind Max_composable (member X)); auto. apply K.
  - apply (close_bind SD_composable (member X)); auto. apply K.
Qed.

(** * Contexts *)

Definition entry {s} (T : type s) (u : option amount) := match u with
  | Some r => scaled r ⟦T⟧ | None => Build_space (member ⟦T⟧) (fun _ _ _ => True) end.
Fixpoint suits {G} : context G -> environment G -> Prop := match G with
  | [] => fun _ _ => True | _ :: _ => fun C g => fst g ∈ fst C /\ suits (snd C) (snd g) end.
Fixpoint agree {G} (U : usage) : environment G -> environment G -> Prop := match G with
  | [] => fun _ _ => True
  | _ :: _ => fun g h => (hd None U <> None -> fst g = fst h) /\ agree (tl U) (snd g) (snd h) end.
Definition apart {G} (C : context G) U d g h := within (environments C U) d g h.

Lemma apart_cons {s G} (C : context (s :: G)) U d g h : apart C U d g h =
  added (fun a => within (entry (fst C) (hd None U)) a (fst g) (fst h))
        (fun b => apart (snd C) (tl U) b (snd g) (snd h)) d.
Proof. reflexivity. Qed.
Lemma suits_member {G} (C : context G) : forall U g, member (environments C U) g <-> suits C g.
Proof. induction G; simpl; [tauto|]. intros U g. rewrite IHG. destruct (hd None U); reflexivity. Qed.
Lemma entry_itself {s} (T : type s) u x : x ∈ T -> within (entry T u) 0 x x.
Proof. destruct u; [apply (metric (Box a T))|easy]. Qed.
Lemma apart_itself {G} (C : context G) : forall U g, suits C g -> apart C U 0 g g.
Proof.
  induction G; [easy|]. intros U g []. rewrite apart_cons.
  apply (added_intro _ _ 0 0); auto using entry_itself; lra.
Qed.
Lemma apart_weaken {G} (C : context G) U d e g h : apart C U d g h -> d <= e -> apart C U e g h.
Proof. destruct G; [easy|]. rewrite !apart_cons. intros (a & b & ?) ?. exists a, b. intuition lra. Qed.

Definition combined (f : amount -> amount -> amount) u v := match u, v with
  | Some r, Some s => Some (f r s) | None, u | u, None => u end.
Lemma merge_parts f U V :
  hd None (merge f U V) = combined f (hd None U) (hd None V) /\ tl (merge f U V) = merge f (tl U) (tl V).
Proof. destruct U as [|[] U], V as [|[] V]; simpl; split; auto; destruct U as [|[] U]; auto. Qed.
Lemma map_parts (f : amount -> amount) U : hd None (map (option_map f) U) = option_map f (hd None U) /\
  tl (map (option_map f) U) = map (option_map f) (tl U).
Proof. now destruct U. Qed.
Definition no_more u v := match u, v with
  | None, _ => true | Some r, Some s => at_most r s | Some _, None => false end.
Lemma fits_parts U V : fits U V = true -> no_more (hd None U) (hd None V) = true /\ fits (tl U) (tl V) = true.
Proof. destruct U; [easy|]. simpl. now intros H%andb_prop. Qed.
Lemma fits_refl U : fits U U = true.
Proof. induction U as [|[] U]; simpl; rewrite ?at_most_refl; auto. Qed.
Lemma fits_larger U : forall V, fits U (U ⊔ V) = true /\ fits V (U ⊔ V) = true.
Proof.
  induction U as [|u U IH]; intros V; [split; auto using fits_refl|].
  destruct V as [|v V]; [destruct u; split; auto; apply fits_refl|]. destruct (IH V) as [L R].
  destruct u as [r|], v as [s|]; simpl; rewrite L, R, ?at_most_refl; auto.
  now destruct (at_most_larger r s) as [-> ->].
Qed.

Lemma agree_merge {G} f : forall U V (g h : environment G), agree (merge f U V) g h -> agree U g h /\ agree V g h.
Proof.
  induction G; simpl; auto. intros U V g h. destruct (merge_parts f U V) as [-> ->].
  intros [H []%IHG]. destruct (hd None U), (hd None V); simpl in *; intuition congruence.
Qed.
Lemma agree_map {G} f : forall U (g h : environment G), agree (map (option_map f) U) g h -> agree U g h.
Proof.
  induction G; simpl; auto. intros U g h. destruct (map_parts f U) as [-> ->].
  intros [H ?%IHG]. destruct (hd None U); simpl in *; intuition congruence.
Qed.
Lemma agree_fits {G} : forall U V (g h : environment G), fits U V = true -> agree V g h -> agree U g h.
Proof.
  induction G; simpl; auto. intros U V g h [? F]%fits_parts [? ?%(IHG _ _ _ _ F)].
  destruct (hd None U), (hd None V); simpl in *; intuition congruence.
Qed.
Lemma agree_stepped {G} f (C : context G) : forall U (g h : environment G), agree (at_stepped f C U) g h -> agree U g h.
Proof.
  induction G; simpl; auto. intros U g h [H ?%IHG]. destruct (hd None U); simpl in *; intuition congruence.
Qed.
Lemma agree_infinite {G} (C : context G) : forall U d g h, apart C (Infinite · U) d g h -> agree U g h.
Proof.
  induction G; [easy|]. intros U d g h. rewrite apart_cons. destruct (map_parts (times Infinite) U) as [-> ->].
  intros (? & ? & _ & _ & _ & H & ?%IHG). split; auto. now destruct (hd None U).
Qed.

(** A term depends only on the variables in its usage. That is why ∞ may leave the others alone. *)
Lemma typed_agree {G} (C : context G) U s (e : term G s) T :
  typed C U e T -> forall g h, agree U g h -> eval e g = eval e h.
Proof.
  induction 1; intros g1 g2 A; simpl;
    repeat match goal with
      | H : agree (merge _ _ _) _ _ |- _ => apply agree_merge in H as []
      | H : agree (map _ _) _ _ |- _ => apply agree_map in H
      | H : agree (at_stepped _ _ _) _ _ |- _ => apply agree_stepped in H end;
    repeat match goal with IH : forall g h, _ -> eval _ g = _ |- _ => rewrite (IH g1 g2) by auto end;
    auto; try (f_equal; extensionality x); try destruct (eval a g2);
    try (match goal with IH : forall g h, _ -> eval _ g = _ |- _ => apply IH end; simpl; eauto using agree_fits).
  clear C. induction x; simpl in *; [now apply A|now apply IHx].
Qed.

Lemma entry_fits {s} (T : type s) u v d x y : no_more u v = true -> 0 <= d -> x ∈ T ->
  within (entry T v) d x y -> within (entry T u) d x y.
Proof.
  destruct u as [[a b|]|], v as [[c e|]|]; try easy.
  - intros L%quotient_le _ _ (t & ? & ? & ?). exists t. repeat split; auto. nra.
  - intros _ ? ? <-. now apply (itself (metric (Box (Ratio a b) T))).
Qed.
Lemma apart_fits {G} (C : context G) : forall U V d g h,
  fits U V = true -> suits C g -> apart C V d g h -> apart C U d g h.
Proof.
  induction G; [easy|]. intros U V d g h []%fits_parts []. rewrite !apart_cons. intros (p & q & ?). unpack.
  apply (added_intro _ _ p q); eauto using entry_fits.
Qed.
Lemma entry_plus {s} (T : type s) u v d x y : 0 <= d -> x ∈ T -> within (entry T (combined plus u v)) d x y ->
  added (fun a => within (entry T u) a x y) (fun b => within (entry T v) b x y) d.
Proof.
  intros D X H. destruct u as [r|]; [|apply (added_intro _ _ 0 d); simpl; auto; lra].
  destruct v as [q|]; [|apply (added_intro _ _ d 0); simpl; auto; lra].
  destruct r as [a b|], q as [c e|];
    try (rewrite <- H; apply (added_intro _ _ 0 0); auto using entry_itself; lra).
  destruct H as (t & ? & L & ?). rewrite quotient_plus in L.
  apply (added_intro _ _ (quotient a b * t) (quotient c e * t)); simpl; eauto using Rmult_le_pos. lra.
Qed.
Lemma apart_plus {G} (C : context G) : forall U V d g h, 0 <= d -> suits C g ->
  apart C (U ⊕ V) d g h -> added (fun a => apart C U a g h) (fun b => apart C V b g h) d.
Proof.
  induction G as [|s G IH]; intros U V d g h D S; [intros; apply (added_intro _ _ 0 0); auto; lra|].
  rewrite apart_cons. destruct S, (merge_parts plus U V) as [-> ->].
  intros (p & q & ? & ? & ? & (a & b & ?)%entry_plus & (a' & b' & ?)%IH); auto. unpack.
  apply (added_intro _ _ (a + a') (b + b')); try lra; rewrite apart_cons; eapply added_intro; eauto.
Qed.
Lemma apart_times {G} (C : context G) n m : forall U d g h, 0 <= d -> apart C (Ratio n m · U) d g h ->
  exists e, 0 <= e /\ quotient n m * e <= d /\ apart C U e g h.
Proof.
  induction G as [|s G IH]; intros U d g h D; [exists 0; repeat split; auto; lra|].
  rewrite apart_cons. destruct (map_parts (times (Ratio n m)) U) as [-> ->].
  intros (p & q & ? & ? & ? & E & (b & ? & ? & ?)%IH); auto.
  assert (exists a, 0 <= a /\ quotient n m * a <= p /\ within (entry (fst C) (hd None U)) a (fst g) (fst h))
    as (a & ? & ? & ?).
  { destruct (hd None U) as [[c e|]|]; try (exists 0; repeat split; auto; lra).
    destruct E as (t & ? & L & ?). rewrite quotient_times in L. exists (quotient c e * t).
    repeat split; simpl; eauto using Rmult_le_pos. lra. }
  exists (a + b). repeat split; try lra. rewrite apart_cons. eapply added_intro; eauto.
Qed.
Lemma apart_whole {G} (C : context G) : forall U d g h, 0 <= d -> suits C g -> suits C h ->
  apart C (at_stepped round_up C U) d g h -> exists n, INR n <= d /\ apart C U (INR n) g h.
Proof.
  induction G as [|s G IH]; intros U d g h D Sg Sh; [now exists O|]. destruct Sg, Sh.
  rewrite apart_cons. simpl hd. simpl tl. intros (p & q & ? & ? & ? & E & (m & ? & ?)%IH); auto.
  assert (exists n, INR n <= p /\ within (entry (fst C) (hd None U)) (INR n) (fst g) (fst h)) as (n & ? & ?).
  { destruct (hd None U) as [r|]; [|now exists O]. simpl option_map in E.
    destruct (stepped (fst C)) eqn:S, r as [a b|]; try (exists O; rewrite <- E; auto using entry_itself; fail).
    destruct E as (t & T & L & W).
    destruct (whole_steps _ t (fst g) (fst h) (steps _ S) T) as (k & ? & ?); [easy|].
    pose proof (quotient_le _ _ _ _ (at_most_round_up (Ratio a b))) as Up. rewrite quotient_whole in L, Up.
    revert L Up. generalize (N.to_nat ((a + N.pos b - 1) / N.pos b)). intros c L Up.
    pose proof (pos_INR c). pose proof (pos_INR k). exists (c * k)%nat. rewrite mult_INR.
    split; [nra|]. exists (INR k). repeat split; auto. nra. }
  exists (n + m)%nat. rewrite plus_INR, apart_cons. split; [lra|]. eapply added_intro; eauto.
Qed.

(** * Non-expansive maps from a context *)

Definition preserves {G A} (C : context G) U (f : environment G -> A) (X : space A) :=
  (forall g, suits C g -> member X (f g)) /\
  forall d g h, 0 <= d -> suits C g -> suits C h -> apart C U d g h -> within X d (f g) (f h).
Lemma preserves_near {G A} (C : context G) U f (X : space A) d g h : preserves C U f X ->
  0 <= d -> suits C g -> suits C h -> apart C U d g h -> near X d (f g) (f h).
Proof. intros []. unfold near. auto. Qed.

Lemma preserves_box {G} (C : context G) U s (e : term G s) T r : typed C U e T ->
  preserves C U (eval e) ⟦T⟧ -> preserves C (r · U) (eval e) (scaled r ⟦T⟧).
Proof.
  intros Ty [M W]. split; auto. intros d g h D Sg Sh A. destruct r as [n m|].
  - apply apart_times in A as (t & ? & ? & ?); auto. exists t. auto.
  - eapply typed_agree, agree_infinite; eauto.
Qed.
(** The distance of a context splits between a value and the rest. *)
Lemma share {G A} (C : context G) U V f (X : space A) d g h : preserves C U f X ->
  0 <= d -> suits C g -> suits C h -> apart C (U ⊕ V) d g h ->
  added (fun a => within X a (f g) (f h)) (fun b => apart C V b g h) d.
Proof. intros [_ W] D Sg Sh (a & b & ?)%apart_plus; auto. unpack. apply (added_intro _ _ a b); auto. Qed.
Lemma apart_public {G s} (C : context G) (T : type s) V d x g h : 0 <= d -> apart C V d g h ->
  @apart (s :: G) (T, C) (Some Infinite :: V) d (x, g) (x, h).
Proof. intros. rewrite apart_cons. apply (added_intro _ _ 0 d); simpl; auto; lra. Qed.
Lemma scaled_times {A} (X : space A) r q d x y : within (scaled r (scaled q X)) d x y -> within (scaled (times r q) X) d x y.
Proof.
  destruct r as [a b|], q as [c e|]; simpl; auto; [|now intros (? & _ & _ & ?)].
  intros (t & ? & ? & u & ? & ? & ?). exists u. rewrite quotient_times. pose proof (quotient_pos a b).
  repeat split; auto. nra.
Qed.
Lemma scaled_tensor {A B} (X : space A) (Y : space B) r d p q : 0 <= d ->
  within (scaled r (tensor X Y)) d p q -> within (tensor (scaled r X) (scaled r Y)) d p q.
Proof.
  intros D. destruct r as [n m|]; [|intros ->; apply (added_intro _ _ 0 0); simpl; auto; lra].
  intros (t & ? & ? & a & b & ?). unpack. pose proof (quotient_pos n m).
  apply (added_intro _ _ (quotient n m * a) (quotient n m * b)); simpl; eauto; nra.
Qed.
Lemma scaled_coproduct {A B} (X : space A) (Y : space B) r d p q :
  within (scaled r (coproduct X Y)) d p q -> within (coproduct (scaled r X) (scaled r Y)) d p q.
Proof. destruct r, p, q; simpl; intros; unpack; eauto; congruence. Qed.

(** The variables move one at a time and one step at a time, and each step costs at most ε. *)
Lemma pure_into_graded {G A} (C : context G) n m D grade (X : space A) : implies Max (quotient n m) D grade ->
  forall U f, preserves C U f (laws Pure X) ->
  preserves C (at_stepped (fun r => if at_most r (Ratio n m) then whole 1 else Infinite) C U) f (graded_laws D grade X).
Proof.
  intros Into. pose proof (graded_metric D grade X) as Y.
  induction G as [|s G IH]; intros U f [M W]; split; auto; intros d g h Pos Sg Sh H.
  { rewrite H. now apply (itself Y); [apply M|]. }
  destruct C as [T C], g as [x g], h as [y h], Sg as [Mx Sg], Sh as [My Sh]. rewrite apart_cons in H.
  destruct H as (a & b & ? & ? & ? & E & Rest). simpl in *.
  assert (One : forall e x y, 0 <= e -> x ∈ T -> y ∈ T -> within (entry T (hd None U)) e x y ->
    close Max e (f (x, g)) (f (y, g))).
  { intros e ? ? ? ? ? ?. apply W; auto. apply (added_intro _ _ e 0); auto; try lra. now apply apart_itself. }
  assert (Same : forall x y, x ∈ T -> y ∈ T -> within (entry T (hd None U)) 0 x y ->
    within (graded_laws D grade X) 0 (f (x, g)) (f (y, g))).
  { intros. exists O. split; auto. apply Max_zero, One; auto. }
  apply (triangle Y a b _ _ (f (y, g))); auto; try now apply M.
  - destruct (hd None U) as [r|]; [|apply (weaken Y 0); auto; try lra; now (apply M || apply Same)].
    simpl option_map in E. destruct (stepped T) eqn:S, (at_most r (Ratio n m)) eqn:L;
      try (rewrite E; apply (itself Y); auto; now apply M).
    destruct r as [c e|]; [apply quotient_le in L|easy]. destruct E as (t & ? & Le & E).
    rewrite quotient_whole in Le. apply (weaken Y (1 * t)); try (now apply M); [|simpl in Le; lra].
    apply (step_by_step ⟦T⟧ _ 1 (fun x => f (x, g))); auto using steps; try easy.
    + intros. now apply M.
    + intros u v (? & ? & ?). apply Same; auto. exists 0. repeat split; auto. lra.
    + intros u v (? & ? & ?). exists 1%nat. split; auto. exists (f (v, g)). split; [now apply M|].
      split; [|easy]. apply Into, One; auto. exists 1. repeat split; auto. lra.
  - apply (IH C (tl U) (fun g => f (y, g))); auto. split; [intros; now apply M|].
    intros e ? ? ? ? ? ?. apply W; auto. apply (added_intro _ _ 0 e); auto; try lra. now apply entry_itself.
Qed.

Lemma typed_preserves {G} (C : context G) U s (e : term G s) T : typed C U e T -> preserves C U (eval e) ⟦T⟧.
Proof.
  induction 1 as [G C s x| |G C U V s e T T' _ [M W] F [Sm Sw]|G C r U s t T T' b _ [M W]
    |G C U V s t T T' f a _ [Mf Wf] _ [Ma Wa]|G C U V s t T T' a b _ [Ma Wa] _ [Mb Wb]
    |G C r U V s t u T T' T'' p b Ty P _ [M W]|G C U V s t T T' a b _ [Ma Wa] _ [Mb Wb]
    |G C U s t T T' p _ [M W]|G C U s t T T' p _ [M W]| |G C r q U V s t T T' a b Ty P _ [M W]
    |G C U s t T T' a _ P|G C U s t T T' a _ P|G C r U V s t u T T' T'' a b b' Ty P _ [M W] _ [M' W']
    |G C U V s T c a b Ty P _ [M W] _ [M' W']|G C U s T a Ty [M W]
    |G C k U V s t T T' m b _ P _ Q|G C D g0 h0 U V s t T T' m b _ P _ Q Comp Vg Vh
    |G C n m w U e _ [M W] Width|]; try exact P.
  - induction x as [G s|G s t x IH]; split; try (intros g S; now (apply S || apply IH, S));
      intros d g h D [] []; rewrite apart_cons; intros (a & b & ? & ? & ? & E & R); simpl in *.
    + destruct E as (e & ? & L & ?). rewrite quotient_whole in L. simpl in L. apply (weaken (metric _) e); auto. lra.
    + apply IH; auto. apply (apart_weaken _ _ _ _ _ _ R). lra.
  - split; auto. intros. now apply (itself (metric T)).
  - split; auto. intros. apply Sw; auto. split; [|split]; eauto using apart_fits.
  - split.
    + intros g S. split; [intros; now apply M|]. intros d x y D (? & ? & ?). apply W; try easy.
      rewrite apart_cons. apply (added_intro _ _ d 0); auto using apart_itself; lra.
    + intros d g h D Sg Sh A x X. apply W; try easy.
      rewrite apart_cons. apply (added_intro _ _ 0 d); auto using entry_itself; lra.
  - split; [intros g S; apply (Mf g S); auto|]. intros d g h D Sg Sh (p & q & ?)%apart_plus; auto. unpack.
    destruct (Mf g Sg) as [Fg _], (Mf h Sh) as [Fh Near].
    apply (triangle (metric T') p q _ _ (eval f h (eval a g))); [now apply Wf, Ma|apply Near; unfold near|simpl..]; auto.
  - split; [split; simpl; auto|]. intros d g h D Sg Sh (p & q & ?)%apart_plus; auto. unpack.
    apply (added_intro _ _ p q); simpl; auto.
  - assert (S : forall g, suits C g -> @suits (t :: s :: G) (T', (T, C)) (snd (eval p g), (fst (eval p g), g)))
      by (intros g S; destruct (proj1 P g S); simpl; auto).
    split; [intros; now apply M, S|]. intros d g h D Sg Sh A. apply W; auto.
    apply (share _ _ _ _ _ _ _ _ (preserves_box _ _ _ _ _ r Ty P)) in A as (x & y & ? & ? & ? & E & ?); auto.
    apply scaled_tensor in E as (x1 & x2 & ?); auto. unpack.
    apply (added_intro _ _ x2 (x1 + y)); auto; try lra. apply (added_intro _ _ x1 y); auto.
  - split; [split; simpl; auto|]. intros. destruct (fits_larger U V). split; simpl; eauto using apart_fits.
  - split; intros; [apply M|apply W]; auto.
  - split; intros; [apply M|apply W]; auto.
  - now apply preserves_box.
  - assert (S : forall g, suits C g -> @suits (s :: G) (T, C) (eval a g, g)) by (split; auto; now apply P).
    split; [intros; now apply M, S|]. intros d g h D Sg Sh A. apply W; auto.
    apply (share _ _ _ _ _ _ _ _ (preserves_box _ _ _ _ _ r Ty P)) in A as (x & y & ?); auto. unpack.
    apply (added_intro _ _ x y); auto. now apply scaled_times.
  - split; simpl.
    + intros g S. pose proof (proj1 P g S). destruct (eval a g); [now apply M|now apply M'].
    + intros d g h D Sg Sh A. pose proof (proj1 P g Sg). pose proof (proj1 P h Sh).
      apply (share _ _ _ _ _ _ _ _ (preserves_box _ _ _ _ _ r Ty P)) in A as (x & y & ? & ? & ? & E & ?); auto.
      apply scaled_coproduct in E. destruct (eval a g), (eval a h); try contradiction;
        [apply W|apply W']; auto; try (now split); apply (added_intro _ _ x y); auto.
  - split; simpl; [intros g S; destruct (eval c g); auto|]. intros d g h D Sg Sh A.
    apply (share _ _ _ _ _ _ _ _ (preserves_box _ _ _ _ _ _ Ty P)) in A as (x & y & ? & ? & ? & E & R); auto.
    destruct E as (? & _ & _ & <-). apply (apart_weaken _ _ _ d) in R; [|lra]. destruct (eval c g); auto.
  - split; [intros; now apply ret_on, M|]. intros. simpl. f_equal. eapply typed_agree, agree_infinite; eauto.
  - assert (M : forall g, suits C g -> eval (Bind m b) g ∈ Dist k T').
    { intros g S. apply (bind_on (member ⟦T⟧)); [now apply P|]. intros. now apply Q. }
    split; auto. intros d g h D Sg Sh (p & q & ?)%apart_plus; auto. unpack.
    apply (weaken (metric _) (p + q)); auto; [|lra].
    apply (ungraded_bind k ⟦T⟧ ⟦T'⟧); eauto using preserves_near. intros x X.
    apply (@preserves_near (s :: G) _ _ _ _ _ _ (x, g) (x, h) Q); auto using apart_public; now split.
  - split; [intros g S; apply (bind_on (member ⟦T⟧)); [now apply P|]; intros; now apply Q|].
    intros d g h Pos Sg Sh A. destruct (fits_larger U V).
    apply (graded_bind D g0 h0 ⟦T⟧ ⟦T'⟧); eauto using preserves_near, apart_fits. intros x X.
    apply (@preserves_near (s :: G) _ _ _ _ _ _ (x, g) (x, h) Q); try (now split); eauto using apart_public, apart_fits.
  - split; [easy|]. intros d g h D Sg Sh (k & ? & A)%apart_whole; auto. exists k. split; auto.
    apply W in A as (t & ? & ? & A); auto. simpl in A. pose proof (quotient_pos n m). assert (0 <= w) by nra. nra.
  - now apply pure_into_graded.
Qed.

Lemma typed_nonexpansive {G} (C : context G) U s (e : term G s) T :
  typed C U e T -> member (functions (environments C U) ⟦T⟧) (eval e).
Proof.
  intros [M W]%typed_preserves. split.
  - intros g S%suits_member. auto.
  - intros d g h D (Sg%suits_member & Sh%suits_member & A). auto.
Qed.
Lemma typed_closed s (e : term [] s) T : @typed [] tt [] s e T -> run e ∈ T.
Proof. intros [M _]%typed_preserves. now apply M. Qed.
