def rule(s, b, T, weight):
    return weight * (s.u + b[s.i, s.k]) + T[s.rank, s.i, s.k]
