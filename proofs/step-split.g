# The first step of the sum on two anchors, for k = 0. Any other anchor only scales it.
# If the sum stays in its binade, the step is exact. The product's two rests, which the second sum takes, then
# have magnitudes that add up to at most 3 * 2^(k-54). Each is a rounding error, which float64 holds exactly.

@rounded = float<ieee_64, ne>;

sum = rounded(any_sum);
product = rounded(a * b);
next = rounded(sum + product);
step = rounded(next - sum);

{ sum in [1, 0x1.fffffffffffffp0] /\ next in [1, 0x1.fffffffffffffp0]
  -> step - (next - sum) in [0, 0] /\ ||product - step| + |a * b - product|| <= 3b-54 }

product -> (next - sum) - (next - (sum + product));
product - step -> -(next - (sum + product)) - (step - (next - sum));
