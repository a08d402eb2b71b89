"""Policy `balance`: the published method of periodic machine selection and dispatch by urgency."""
