"""Exact Min-Sum: one pass up a junction tree and one pass down. Algebraically that is sparse Cholesky (LDLᵀ).

Removing node v, whose remaining neighbours are w, is the star-mesh step:

    pivot   d_v = leak_v + Σ c_vw          shares   p_w = c_vw / d_v
    mesh    c_wx += c_vw p_x               leak_w += p_w leak_v
    up      b_w += p_w b_v                 down     ν_v = b_v / d_v + Σ p_w ν_w

Each pivot is that sum and never a difference (Grassmann, Taksar and Heyman, Oper. Res. 33, 1985), so the set-up keeps
its relative accuracy whatever the range of the weights. The last node of a floating region, its root, has the
pivot 0, and stays at 0 volts.

Nodes of few neighbours, the fringe, are removed one by one. The core that is left is ordered by minimum degree, and
removed clique by clique in dense blocks. plan.py decides all this from the pattern alone, and tree.py then takes the
weights.
"""
