(** What the files of [fuzzc explain --format coq] use to replay a derivation. *)

From Coq Require Program.Tactics.
From Fuzz Require Export Normal.
Export String.StringSyntax.
Delimit Scope string_scope with string.

(** A derivation has each [let] and each static factor written out, which changes no value. *)
Lemma by_derivation {s} (e e' : term [] s) T : @typed [] tt [] s e' T -> run e = run e' -> run e ∈ T.
Proof. intros H ->. now apply typed_closed. Qed.

Section Derived.
Context {G} (C : context G).
Lemma T_known {s} {T : type s} {v} : v ∈ T -> typed C [] (Const s v) T.
Proof. apply T_const. Qed.
Lemma T_judge {s} V (T' : type s) U T e : typed C U e T -> fits U V = true -> subtype T T' -> typed C V e T'.
Proof. apply T_sub. Qed.
Lemma T_as {s} (T' : type s) U T e : typed C U e T -> subtype T T' -> typed C U e T'.
Proof. eauto using T_sub, fits_refl. Qed.
Lemma T_use V {s} U (T : type s) e : typed C U e T -> fits U V = true -> typed C V e T.
Proof. eauto using T_sub, sub_refl. Qed.
Lemma T_first {s t} U (T : type s) (T' : type t) p : typed C U p (Tensor T T') -> typed C U (Fst p) T.
Proof. eauto using T_fst, T_as, sub_tensor_with. Qed.
Lemma T_second {s t} U (T : type s) (T' : type t) p : typed C U p (Tensor T T') -> typed C U (Snd p) T'.
Proof. eauto using T_snd, T_as, sub_tensor_with. Qed.
Lemma T_rescale {s} r q U (T : type s) e : typed C U e (Box q T) -> typed C (r · U) e (Box (times r q) T).
Proof. intros H%(T_box C r). apply (T_as _ _ _ _ H), sub_times. Qed.
Lemma T_approx {s} t rho e d U (T : type s) m : typed C U m (Graded ZCDP rho T) ->
  0 < t -> 0 < d -> zcdp_epsilon rho d t <= e -> typed C U m (Graded DP (e, d) T).
Proof. intros H ? ? ?. apply (T_as _ _ _ _ H), sub_graded; eauto using sub_refl, ZCDP_into_DP. Qed.
End Derived.

Lemma literal {s} (T : type s) v : v ∈ T -> v ∈ T.
Proof. auto. Qed.
Definition unbounded {s t} (T : type s) (U : type t) := any_function T U.
Lemma normal_below {D g t} h : normal_is D g t -> composable D -> below D g h -> normal_is D h t.
Proof. eauto using normal_into, implies_below. Qed.
Lemma distinct_integers l : nodup Z.eq_dec l = l -> NoDup (map IZR l).
Proof. intros <-. apply FinFun.Injective_map_NoDup; [exact eq_IZR|apply NoDup_nodup]. Qed.
Lemma distinct_by {A} dec (l : list A) : nodup dec l = l -> NoDup l.
Proof. intros <-. apply NoDup_nodup. Qed.

(** Two inputs that differ in one argument give two results. *)
Section Arguments.
Context {s t} {T : type s} {U : type t}.
Lemma same_argument {r f x} : f ∈ Box r T ⊸ U -> x ∈ T -> f x ∈ U.
Proof. intros [M _]. apply M. Qed.
Lemma moved_argument {n m f x y} : f ∈ Box (Ratio n m) T ⊸ U -> near ⟦T⟧ 1 x y -> near ⟦U⟧ (quotient n m) (f x) (f y).
Proof. intros F N. rewrite <- (Rmult_1_r (quotient n m)). now apply (moves T U). Qed.
Lemma later_argument {r d f g x} : near ⟦Box r T ⊸ U⟧ d f g -> x ∈ T -> near ⟦U⟧ d (f x) (g x).
Proof. intros ([F _] & [G _] & H) X. split; [|split]; auto. Qed.
End Arguments.
Lemma promise_plain {s} (T : type s) n m c x y : near ⟦T⟧ (quotient n m) x y -> quotient n m <= c -> near ⟦T⟧ c x y.
Proof. intros (? & ? & H') L. split; [|split]; auto. apply (weaken_at T _ _ _ _ H'); auto. Qed.
Lemma promise_less {A} D g h (mu nu : law A) : close D g mu nu -> composable D -> below D g h -> close D h mu nu.
Proof. eauto using close_weaken. Qed.

(** Numerics.v fills this in, for the files that compare with exp, ln or Φ. *)
Ltac irrational := fail.
Ltac rational := unfold Rmax, Rabs; repeat (destruct Rcase_abs; try lra); repeat (destruct Rle_dec; try lra); lra.
Ltac arithmetic :=
  cbv [valid below least compose grade additive Max SD DP KL Chi2 HD2 ZCDP power Nat.iter nat_rect fst snd
       covers quotient whole Z.of_N group_delta advanced_grade zcdp_epsilon];
  rewrite ?INR_IZR_INZ, ?exp_0; cbv [Z.of_nat Pos.of_succ_nat Pos.succ];
  repeat split; first [rational|irrational].

Ltac subtyping := lazymatch goal with
  | |- subtype ?T ?T => apply sub_refl
  | |- subtype (Box _ _) (Box _ _) => first [apply sub_box; [reflexivity|subtyping]|now apply sub_public]
  | |- subtype (Box _ _) _ => apply sub_unbox; [reflexivity|subtyping]
  | |- subtype _ (Box _ _) => apply sub_into_box; [reflexivity|subtyping]
  | |- subtype Int Real => apply sub_int_real
  | |- subtype Int _ => apply sub_int_ceil
  | |- subtype _ Real => apply sub_ceil_real
  | |- subtype (Tensor _ _) (Tensor _ _) => apply sub_tensor; subtyping
  | |- subtype (Tensor _ _) (With _ _) => apply sub_tensor_with
  | |- subtype (With _ _) _ => apply sub_with; subtyping
  | |- subtype (Sum _ _) _ => apply sub_sum; subtyping
  | |- subtype (_ ⊸ _) _ => apply sub_lolli; subtyping
  | |- subtype (Bag _) _ => apply sub_bag; subtyping
  | |- subtype (Vec _ ?T) (Vec ?n ?U) => refine (sub_vec T U _ n); subtyping
  | |- subtype (Vec _ ?T) (VecMax ?n ?U) => refine (sub_vec_vecmax T U n _); subtyping
  | |- subtype (VecMax _ ?T) (VecMax ?n ?U) => refine (sub_vecmax T U _ n); subtyping
  | |- subtype (Dist Certain _) (Dist _ _) => apply sub_certain; subtyping
  | |- subtype (Dist Certain _) _ => apply sub_certain_graded; subtyping
  | |- subtype (Dist _ _) _ => apply sub_dist; subtyping
  | |- subtype (Graded _ _ _) _ => apply sub_graded; [subtyping|apply implies_below; [composes|arithmetic]] end
with composes := auto using DP_composable, KL_composable, Chi2_composable, HD2_composable, ZCDP_composable.

Ltac membership := simpl; intros; repeat (constructor || split); unfold clip; intuition auto with whole.
Ltac condition := lazymatch goal with
  | |- subtype _ _ => cbn [lookup fst snd]; subtyping
  | |- run ?e = _ => unfold e; cbv [run eval lookup fst snd andb orb negb]; reflexivity
  | |- _ = true => reflexivity
  | |- composable _ => composes
  | |- implies Max _ DP _ => eapply implies_trans; [apply Max_into_DP|apply implies_below; [composes|arithmetic]]
  | |- implies Max _ ZCDP _ =>
      eapply implies_trans; [apply Max_into_ZCDP, quotient_pos|apply implies_below; [composes|arithmetic]]
  | |- is_number _ => unfold is_number; auto
  | |- _ \/ _ => auto with whole
  | |- keeps _ _ => unfold keeps, clip; simpl; auto with whole
  | |- _ <> _ => discriminate
  | |- NoDup _ => first [apply distinct_integers|apply (distinct_by String.string_dec)|apply (distinct_by Bool.bool_dec)];
      reflexivity
  | |- _ ∈ _ => membership
  | |- forall _, _ => first [solve [intros; unfold clip; by_cases; lra]|membership]
  | |- _ => arithmetic end.

(** Each step leaves its premises as goals, and its side conditions for [conditions]. *)
Ltac set_aside := lazymatch goal with |- typed _ _ _ _ => idtac | |- _ => shelve end.
Tactic Notation "rule" open_constr(r) := first [eapply r|Tactics.rapply r]; set_aside.
Tactic Notation "judge" uconstr(U) constr(T) := eapply (T_judge _ U T); set_aside.
Tactic Notation "using_at_most" uconstr(U) := eapply (T_use _ U); set_aside.
Tactic Notation "variable" uconstr(x) := refine (T_var _ _ x); shelve.
Tactic Notation "builtin" open_constr(h) := eapply T_known; eapply h; shelve.
Ltac conditions := solve [condition].
