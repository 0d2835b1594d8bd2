"""A solver-backed checker for asynchronous multiparty protocols."""
