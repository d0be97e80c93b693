def like_with_like(s, b, weight, bonus):
    """Weigh each runway's wait by who would follow whom, and favour a leader of the same class."""
    wait = maximum(s.u + b[s.i, s.k], 0)
    return weight[s.i, s.k] * wait - where(s.i == s.k, bonus[s.k], 0)
