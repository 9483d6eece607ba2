"""`fastpitzer library`: the kernels, with a little C around them, for transport codes without Python."""
