; Can every bad variable be false? If not, the condition that one names is violated.
; This condition passes if the answer is sat.
(set-logic QF_UF)
(declare-const |d[p,s0,G0]| Bool)
(declare-const |d[p,s1,G1]| Bool)
(declare-const |d[p,s2,G2]| Bool)
(assert |d[p,s0,G0]|)
(assert (or (not |d[p,s0,G0]|) |d[p,s1,G1]|))
(assert (or (not |d[p,s1,G1]|) |d[p,s2,G2]|))
(check-sat)
