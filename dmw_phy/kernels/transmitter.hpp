// From a PSDU to the samples of its burst.
#pragma once

#include "coding.hpp"
#include "fft.hpp"

// Writes one symbol with its prefix, and returns its energy.
inline float to_samples(Spectrum spectrum, Complex *__restrict samples) {
    // The inverse transform is the forward one between two conjugations.
    for (float &value : spectrum.im) value = -value;
    fft(spectrum);
    const float scale = 1 / std::sqrt(float{kCarriers});
    for (int n = 0; n < kFftSamples; n++) samples[kPrefixSamples + n] = conj(spectrum[n]) * scale;
    std::copy_n(samples + kFftSamples, kPrefixSamples, samples);
    return energy(samples, kSymbolSamples);
}

// The burst has the mean power `gain` squared, and its carrier turns by `step` in each sample.
// I and Q are cut off at `limit`.
inline void modulate(const uint8_t *psdu, Signal signal, int scrambler, float gain, Phase step,
                     float limit, Complex *samples) {
    const Mcs &mcs = tables.mcs[signal.mcs];
    const int symbols = data_symbols(signal.psdu_bytes, mcs), length = burst_samples(symbols);
    std::copy_n(tables.short_training, kTrainingSamples, samples);
    std::copy_n(tables.long_training, kTrainingSamples, samples + kTrainingSamples);
    double total = energy(samples, 2 * kTrainingSamples);
    const auto write = [&](const uint8_t *code, const Mcs &rate, int symbol) {
        Complex *const first = samples + symbol_start(symbol) - kPrefixSamples;
        total += to_samples(to_spectrum(code, rate, symbol), first);
    };
    write(convolve(signal_field(signal)).data(), tables.mcs[0], 2);
    const Bits code = convolve(data_field(psdu, signal.psdu_bytes, scrambler, mcs));
    for (int n = 0; n < symbols; n++) write(&code[2 * mcs.data_bits * n], mcs, kHeaderSymbols + n);

    const float scale = gain * std::sqrt(length / total);
    const auto within = carrier<kSymbolSamples>(step);
    for (int first = 0; first < length; first += kSymbolSamples) {
        const Complex turn = phasor(step * first) * scale;
        Complex *const symbol = samples + first;
        for (int n = 0; n < kSymbolSamples; n++) {
            const Complex value = symbol[n] * (within[n] * turn);
            symbol[n] = {std::min(std::max(value.re, -limit), limit),
                         std::min(std::max(value.im, -limit), limit)};
        }
    }
}
