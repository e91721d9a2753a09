// A burst's way through its links into the windows that hear it.
// sim_backend/media/propagation.py has the same in numpy, and says what the values mean.
#pragma once

#include <algorithm>
#include <vector>

#include "arrays.hpp"

struct Arrival {
    int64_t link, first, samples, at;
};

struct Links {
    const Complex *knots;  // [knot, link, tap]
    int64_t count, taps;
    int64_t first_knot, knot_samples;
    const double *frequency_offsets;
};

inline void add_arrivals(const Complex *burst, int64_t length, int64_t time, const Links &links,
                         const Arrival *arrivals, int64_t count, Complex *output) {
    constexpr int kPiece = 128;
    // I and Q apart, with zeros on both sides for the echoes to read.
    const int64_t margin = links.taps - 1;
    std::vector<float> re(length + 2 * margin + kPiece), im(re.size());
    for (int64_t n = 0; n < length; n++) re[margin + n] = burst[n].re, im[margin + n] = burst[n].im;

    for (const Arrival *arrival = arrivals; arrival < arrivals + count; arrival++) {
        const double offset = links.frequency_offsets[arrival->link];
        const Phase start = to_phase(offset * time), step = to_phase(offset);
        const auto within = carrier<kPiece>(step);
        const int64_t stop = std::min(length + margin, arrival->samples - arrival->at);
        // In pieces that lie between two knots. `first` counts from the burst's first sample.
        for (int64_t first = std::max<int64_t>(-arrival->at, 0); first < stop;) {
            const int64_t knot = (first - links.first_knot) / links.knot_samples;
            const int64_t since = (first - links.first_knot) % links.knot_samples;
            const int size = std::min({int64_t{kPiece}, stop - first, links.knot_samples - since});
            const Complex *before = links.knots + (knot * links.count + arrival->link) * links.taps;
            const Complex *after = before + links.count * links.taps;
            const Complex turn = phasor(start + step * static_cast<Phase>(first));
            Values<kPiece> sum{};
            for (int64_t lag = 0; lag < links.taps; lag++) {
                const Complex slope =
                    (after[lag] - before[lag]) * turn * (1.f / links.knot_samples);
                const Complex tap = before[lag] * turn + slope * since;
                const float *i = &re[margin + first - lag], *q = &im[margin + first - lag];
                for (int n = 0; n < kPiece; n++) {
                    sum.set(n, sum[n] + (tap + slope * n) * Complex{i[n], q[n]});
                }
            }
            Complex *const window = output + (arrival->first + arrival->at + first);
            for (int n = 0; n < size; n++) window[n] += sum[n] * within[n];
            first += size;
        }
    }
}
