// A transmitter's IQ imbalance and phase noise.
#pragma once

#include <random>

#include "hardware.hpp"

class Distortion {
public:
    explicit Distortion(const Hardware &hardware)
        : quadrature(std::polar<float>(amplitude(number(hardware.args, "iq_gain_db", 0)),
                                       number(hardware.args, "iq_phase_degrees", 0) * M_PI / 180)),
          linewidth_hz(number(hardware.args, "phase_noise_hz", 0)),
          random(hardware.node) {}

    void apply(Sample *samples, size_t count, double rate_hz) {
        if (quadrature == Sample(1) && linewidth_hz == 0) return;
        // The phase is a random walk, whose variance grows by 2 pi times the linewidth a second.
        const double step = std::sqrt(2 * M_PI * linewidth_hz * STEP_SAMPLES / rate_hz);
        for (size_t begin = 0; begin < count; begin += STEP_SAMPLES) {
            phase += step * normal(random);
            const Sample along_i(std::polar(1.0, phase));
            const Sample along_q = along_i * quadrature * Sample(0, 1);
            for (size_t i = begin; i < std::min(begin + STEP_SAMPLES, count); i++)
                samples[i] = samples[i].real() * along_i + samples[i].imag() * along_q;
        }
    }

private:
    static constexpr size_t STEP_SAMPLES = 24;  // the phase is held so long, which saves time
    const Sample quadrature;                    // the gain of the Q branch over that of I
    const double linewidth_hz;
    std::mt19937_64 random;
    std::normal_distribution<double> normal;
    double phase = 0;
};
