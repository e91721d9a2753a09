// A short cut past the Viterbi decoder, for a strong link on which no code bit is wrong.
//
// If the signs of the soft bits form a codeword, then no other path can be better. The code has the
// rate P / (P + 1), so a table can say which P bits give each group of P + 1 code bits.
#pragma once

#include "viterbi.hpp"

constexpr int kSentPlaces[] = {0, 1, 2, 5};  // of a group's code bits, before puncturing

template <int P>
class Errorless {
public:
    Errorless() {
        for (int state = 0; state < kStates; state++) {
            for (int bits = 0; bits < 1 << P; bits++) add(state, bits);
        }
    }

    // Writes at least `count` bits, and up to four more. False at the first impossible group.
    bool decode(const SoftBit *soft, int count, uint8_t *__restrict out) const {
        for (int step = 0, state = 0; step < count; step += P) {
            int group = 0;
            for (int n = 0; n <= P; n++) group |= (soft[2 * step + kSentPlaces[n]] > 0) << n;
            const Entry &entry = entries_[state][group];
            if (entry.state == kStates) return false;
            std::memcpy(out + step, &entry, sizeof entry);  // the next group overwrites the rest
            state = entry.state;
        }
        return true;
    }

private:
    struct Entry {
        uint8_t bits[3] = {}, state = kStates;
    };

    void add(int state, int bits) {
        Entry entry;
        int history = state, code[2 * P], group = 0;
        for (int step = 0; step < P; step++) {
            entry.bits[step] = bits >> step & 1;
            history = 2 * history + entry.bits[step];
            for (int output = 0; output < 2; output++)
                code[2 * step + output] = __builtin_parity(history & kGenerators[output]);
        }
        for (int n = 0; n <= P; n++) group |= code[kSentPlaces[n]] << n;
        entry.state = history % kStates;
        entries_[state][group] = entry;
    }

    Entry entries_[kStates][2 << P];
};

// The `count` bits before the tail, and the tail. `soft` reaches to the end of the last symbol.
inline std::optional<Bits> decode_errorless(const SoftBit *soft, int count, const Mcs &mcs) {
    static const Errorless<1> half;
    static const Errorless<2> two_thirds;
    static const Errorless<3> three_quarters;
    const int steps = count + kTailBits;
    const int period = mcs.data_bits / (kDataCarriers * mcs.carrier_bits - mcs.data_bits);
    Bits bits(steps + 4);
    const bool sound = period == 1   ? half.decode(soft, steps, bits.data())
                       : period == 2 ? two_thirds.decode(soft, steps, bits.data())
                                     : three_quarters.decode(soft, steps, bits.data());
    bits.resize(steps);
    if (!sound || std::count(bits.end() - kTailBits, bits.end(), 1)) return std::nullopt;
    return bits;
}
