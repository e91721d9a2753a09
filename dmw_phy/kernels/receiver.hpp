// From a window of samples to the bursts in it.
#pragma once

#include "errorless.hpp"
#include "tracking.hpp"

constexpr float kMaxAmplitude = 1e12f;  // its square, summed over a burst, fits single precision
constexpr int kSnrSymbols = 36;  // spread over a long burst, so many tell its SNR within 0.1 dB

struct Burst {
    int64_t start;
    int mcs;
    std::vector<uint8_t> psdu;
    bool crc_ok;
    double snr_db, frequency_offset;
    std::vector<Complex> points;  // equalised, if they were asked for and the CRC holds
};

// Mean power without DC. It is not finite if a sample is not.
inline double window_power(const Complex *window, int64_t length) {
    constexpr int64_t kPiece = 1024;  // single precision is enough for a sum of this many
    if (length == 0) return 0;
    const Complex rough_dc = mean(window, std::min(length, kPiece));
    double total = 0, re = 0, im = 0;
    for (int64_t first = 0; first < length; first += kPiece) {
        float squares = 0;
        Complex sum;
        for (int64_t n = first, stop = std::min(first + kPiece, length); n < stop; n++) {
            const Complex value = window[n] - rough_dc;
            squares += power(value);
            sum += value;
        }
        total += squares, re += sum.re, im += sum.im;
    }
    return std::abs(total - (re * re + im * im) / length) / length;  // rounding can pass zero
}

// With zeros for NaN, infinite and absurdly large samples.
inline std::vector<Complex> finite(const Complex *window, int64_t length) {
    std::vector<Complex> samples(length);
    for (int64_t n = 0; n < length; n++) {
        if (magnitude(window[n]) < kMaxAmplitude) samples[n] = window[n];
    }
    return samples;
}

// Keeps only its buffers from one window to the next.
class Receiver {
public:
    // The bursts that lie wholly inside the window, and its power.
    std::pair<std::vector<Burst>, double> receive(const Complex *window, int64_t length,
                                                  bool with_points) {
        double power = window_power(window, length);
        std::vector<Complex> cleaned;
        if (!(power * length < double{kMaxAmplitude} * kMaxAmplitude)) {
            cleaned = finite(window, length);
            window = cleaned.data();
            power = window_power(window, length);
        }
        std::vector<Burst> bursts;
        for (const Preamble &preamble : find_preambles(window, length)) {
            preamble.spectra(window, 0, kHeaderSymbols, spectra_.data());
            const Channel channel = estimate_channel(spectra_.data(), preamble.delay);
            const std::optional<Signal> signal = decode_signal(channel);
            if (!signal) continue;
            const int symbols = data_symbols(signal->psdu_bytes, tables.mcs[signal->mcs]);
            if (preamble.origin + preamble.delay + burst_samples(symbols) > length) continue;
            bursts.push_back(decode(window, preamble, channel, *signal, with_points));
        }
        return {std::move(bursts), power};
    }

private:
    std::optional<Signal> decode_signal(const Channel &channel) {
        SoftBit soft[kDataCarriers];
        to_soft_bits(align_signal(spectra_.data(), channel), channel.gains, tables.mcs[0], soft);
        return read_signal_field(viterbi_.decode(soft, kSignalBits));
    }

    Burst decode(const Complex *window, const Preamble &preamble, const Channel &channel,
                 Signal signal, bool with_points) {
        const Mcs &mcs = tables.mcs[signal.mcs];
        const int symbols = data_symbols(signal.psdu_bytes, mcs), stop = kHeaderSymbols + symbols;
        if (static_cast<int>(spectra_.size()) < stop) spectra_.resize(stop);
        preamble.spectra(window, kHeaderSymbols, stop, spectra_.data());
        Burst burst;
        burst.start = preamble.origin + preamble.delay;
        burst.mcs = signal.mcs;
        const double frequency = preamble.frequency + track(spectra_.data(), stop, channel, mcs);
        burst.frequency_offset = frequency / (2 * kPi);

        const Channel raised = channel.for_decoding(mcs);
        soft_.assign(2 * mcs.data_bits * symbols, 0);
        for (int n = 0; n < symbols; n++) {
            const Spectrum &spectrum = spectra_[kHeaderSymbols + n];
            Spectrum matched;
            for (int k = 0; k < kFftSamples; k++)
                matched.set(k, spectrum[k] * raised.matched_filter[k]);
            to_soft_bits(matched, raised.gains, mcs, &soft_[2 * mcs.data_bits * n]);
            for (int k = 0; with_points && k < kDataCarriers; k++) {
                burst.points.push_back(matched[tables.bins[k]] *
                                       (1 / raised.gains[tables.bins[k]]));
            }
        }
        const int count = kServiceBits + 8 * signal.psdu_bytes;
        std::optional<Bits> errorless = decode_errorless(soft_.data(), count, mcs);
        const Bits bits = errorless ? std::move(*errorless) : viterbi_.decode(soft_.data(), count);
        burst.psdu.resize(signal.psdu_bytes);
        const bool scrambled = read_data_field(bits, signal.psdu_bytes, burst.psdu.data());
        burst.crc_ok = scrambled && crc_holds(burst.psdu.data(), signal.psdu_bytes);
        if (!burst.crc_ok) burst.points.clear();
        // Only the sender knows the last symbol's pad bits, and the data if the CRC fails.
        burst.snr_db = estimate_snr_db(channel, signal, bits, burst.crc_ok ? symbols - 1 : 0);
        return burst;
    }

    double estimate_snr_db(const Channel &channel, Signal signal, const Bits &bits,
                           int known_symbols) const {
        const Mcs &mcs = tables.mcs[signal.mcs];
        SnrEstimate estimate(channel);
        estimate.add(spectra_[0], tables.long_spectrum);
        estimate.add(spectra_[1], tables.long_spectrum);
        estimate.add(spectra_[2],
                     to_spectrum(convolve(signal_field(signal)).data(), tables.mcs[0], 2));
        const Bits code = convolve(bits);
        for (int n = 0; n < known_symbols; n += std::max(known_symbols / kSnrSymbols, 1)) {
            const int symbol = kHeaderSymbols + n;
            estimate.add(spectra_[symbol], to_spectrum(&code[2 * mcs.data_bits * n], mcs, symbol));
        }
        return estimate.db();
    }

    std::vector<Spectrum> spectra_ = std::vector<Spectrum>(kHeaderSymbols);
    std::vector<SoftBit> soft_;
    Viterbi viterbi_;
};
