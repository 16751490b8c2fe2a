"""The programme: the whole projects that pay, chosen by their net present value at equilibrium."""
