; Does each listed violation have its pair?
; This condition passes if the answer is unsat.
(set-logic QF_UF)
(declare-const |other_sends[p]| Bool)
(declare-const |ready_for[p,%28%29]| Bool)
(declare-const |at[p,set0]| Bool)
(assert (or (not |at[p,set0]|) |ready_for[p,%28%29]|))
(assert (or (not |at[p,set0]|) |other_sends[p]|))
(assert |at[p,set0]|)
(check-sat)
