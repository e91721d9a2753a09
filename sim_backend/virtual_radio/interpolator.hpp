// Finds a burst's values between its samples, behind the analogue filters at both ends.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <vector>

// A low-pass filter with Butterworth's magnitude and no delay. Order 0 passes everything.
struct Filter {
    double width = 1;  // between its two 3 dB points, over the sample rate
    int order = 0;

    double gain(double cycles) const {
        return order ? 1 / std::sqrt(1 + std::pow(2 * cycles / width, 2 * order)) : 1;
    }
};

// A windowed sinc for each fraction of a sample.
class Interpolator {
public:
    static constexpr int HALF = 16, PHASES = 1024, BLOCK = 32;
    using Block = std::array<float, 2 * BLOCK>;  // I, Q, I, Q and so on

    Interpolator(Filter sender, Filter receiver) : kernels(PHASES + 1) {
        const auto &sincs = plain_kernels();
        for (int delay = 1 - HALF; delay < HALF; delay++) {
            const float echo = response(sender, receiver, delay);
            for (int phase = 0; phase <= PHASES; phase++)
                for (int tap = std::max(delay, 0); tap < 2 * HALF + std::min(delay, 0); tap++)
                    kernels[phase][tap] += echo * sincs[phase][tap - delay];
        }
    }

    // The values at `position`, `position + 1` and so on. They need HALF samples on either side.
    Block from(const float *samples, double position) const {
        const long whole = position;
        const auto &kernel = kernels[long((position - whole) * PHASES + 0.5)];
        const float *first = samples + 2 * (whole - HALF + 1);
        Lanes sums[2 * BLOCK / LANES] = {};  // these stay in registers
        for (int tap = 0; tap < 2 * HALF; tap++, first += 2)
            for (int i = 0; i < 2 * BLOCK / LANES; i++) {
                Lanes some;
                std::memcpy(&some, first + i * LANES, sizeof some);
                sums[i] += kernel[tap] * some;
            }
        Block block;
        std::memcpy(&block, sums, sizeof block);
        return block;
    }

    // How many values of a block are within a phase of their place, if those lie `step` apart.
    static long long usable(double step) {
        return std::clamp(1 / (std::abs(step - 1) * PHASES + 1e-9), 0.0, BLOCK - 1.0) + 1;
    }

private:
#ifdef __AVX2__
    static constexpr int LANES = 8;
#else
    static constexpr int LANES = 4;
#endif
    using Lanes [[gnu::vector_size(LANES * sizeof(float))]] = float;
    using Kernels = std::vector<std::array<float, 2 * HALF>>;

    static const Kernels &plain_kernels() {
        static const Kernels sincs = [] {
            Kernels all(PHASES + 1);
            for (int phase = 0; phase <= PHASES; phase++)
                for (int tap = 0; tap < 2 * HALF; tap++) {
                    const double x = M_PI * (tap - HALF + 1 - double(phase) / PHASES);
                    const double window = 0.5 + 0.5 * std::cos(x / HALF);
                    all[phase][tap] = x == 0 ? 1 : window * std::sin(x) / x;
                }
            return all;
        }();
        return sincs;
    }

    // Of both filters to an impulse, so many samples after it.
    static double response(Filter sender, Filter receiver, int delay) {
        constexpr int POINTS = 64;  // from 0 to half the sample rate
        double sum = 0;
        for (int point = 0; point < POINTS; point++) {
            const double cycles = (point + 0.5) / (2 * POINTS);
            sum +=
                sender.gain(cycles) * receiver.gain(cycles) * std::cos(2 * M_PI * cycles * delay);
        }
        return sum / POINTS;
    }

    Kernels kernels;
};
