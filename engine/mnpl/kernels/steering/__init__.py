"""Drawing each run's good and bad years where its surveys want them.

All of it only proposes noise. It returns that noise with the ratio of its prior density to the
proposal's, and the ordinary sweep then runs and scores it. So an approximation here can cost
effective samples, and cannot move the answer.

    layout      the arrays and rows that these kernels and their caller agree on
    errors      a series' errors one survey at a time, so that a year can be judged by itself
    foresight   a normal approximation of the later surveys, about the run's likeliest path
    particles   the true model, with noise drawn from that, in copies that are resampled
"""
