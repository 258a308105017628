"""Packing programs, their LP, and the rounding schemes of Brubach, Sankararaman, Srinivasan and Xu."""
