"""What the rest of armabench may use of a model, beyond its public attributes. None of it is public API.

The members keep their underscore, and live on the model itself: an object in between would add to the cost of every
call. Any other private name is for this package alone, which `tests/test_layers.py` enforces. Questions
about a VARMA are plain functions in `varma.py`: `is_sparse`, `has_direct_lags` and `growth`.

A value is *wide* if it is held in double-double, and *scaled* if it is for the series divided by `_scales`.
"""

OF_EVERY_MODEL = {
    "_width": "The number of real series: d, or 2 d if the model is complex.",
    "_states": "The number of real states. A VARMA knows it without building its realization.",
    "_scales": "Powers of two near the innovations' standard deviations.",
    "_realization": "The state-space form.",
    "_invertible_realization": "(n): a state-space form of the same process whose A^n does not explode.",
    "_first_lags": "(n): the first autocovariances, scaled, wide and in real form, and their error.",
    "_memo": "(key, compute): a set-up that is computed once and kept. It must not refer to the model.",
}

OF_A_POLE_MODEL = {
    "_terms": "Its residues, its polynomial and its constant, in one complex stack.",
    "_c0": "h(0), as complex numbers.",
}

OF_A_VARMA = {
    "_orders": "(p, q), without trailing lags of zero.",
    "_coefficients": "(ar, ma, sigma), for calls so short that the three public properties would show in their cost.",
    "_real_ar": "A_1..A_p, scaled and in real form.",
    "_start": "The start of Schur's recursion, if `_width` is 1.",
    "_last_smoother": "(n, the float64 set-up of T_n^-1), for the latest n alone. The only member to assign to.",
}
