; Can the last clause hold? If not, each word leads to the states and subterms that are claimed for it.
; This lemma passes if the answer is unsat.
(set-logic QF_UF)
(declare-const |in[p,0,G0]| Bool)
(declare-const |in[p,0,G1]| Bool)
(assert |in[p,0,G0]|)
(assert (or (not |in[p,0,G0]|) |in[p,0,G1]|))
(assert (or (not |in[p,0,G0]|) (not |in[p,0,G1]|)))
(check-sat)
