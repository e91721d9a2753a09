"""Figure 1 and the numerical claims of Karaca and Landfeldt (2016), from our own runs."""
