// The plain C interface, for ctypes. dmw_phy/kernels/__init__.py declares the same functions.
// The callers check the arguments.

#include "noise.hpp"
#include "propagation.hpp"
#include "receiver.hpp"
#include "transmitter.hpp"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {

// What dmw_receive gives for a burst. Its PSDU and its points follow it.
struct Record {
    int64_t window, start;
    double snr_db, frequency_offset;
    int32_t mcs, crc_ok, psdu_bytes, points;
};

template <class Item>
void append(std::vector<char> &bytes, const Item *items, size_t count) {
    const char *first = reinterpret_cast<const char *>(items);
    bytes.insert(bytes.end(), first, first + count * sizeof(Item));
}

}  // namespace

// False if the two languages disagree about the tables' size.
EXPORT bool dmw_set_tables(const char *bytes, int64_t size) {
    if (size != sizeof tables) return false;
    std::copy_n(bytes, size, reinterpret_cast<char *>(&tables));
    return true;
}

EXPORT void dmw_modulate(const uint8_t *psdu, int64_t psdu_bytes, int64_t mcs, int64_t scrambler,
                         double gain, double frequency_offset, double limit, Complex *samples) {
    const Signal signal{static_cast<int>(mcs), static_cast<int>(psdu_bytes)};
    modulate(psdu, signal, scrambler, gain, to_phase(frequency_offset), limit, samples);
}

// The windows lie one behind the other. The result is each window's power as a double, then the
// records. It is `size` bytes long, and lasts until this thread calls again.
EXPORT const char *dmw_receive(const Complex *samples, const int64_t *lengths, int64_t windows,
                               bool with_points, int64_t *size) {
    thread_local Receiver receiver;
    thread_local std::vector<char> result;
    result.assign(windows * sizeof(double), 0);
    for (int64_t window = 0; window < windows; samples += lengths[window++]) {
        const auto [bursts, power] = receiver.receive(samples, lengths[window], with_points);
        std::memcpy(&result[window * sizeof power], &power, sizeof power);
        for (const Burst &burst : bursts) {
            const int32_t psdu_bytes = burst.psdu.size(), points = burst.points.size();
            const Record record{window,    burst.start,  burst.snr_db, burst.frequency_offset,
                                burst.mcs, burst.crc_ok, psdu_bytes,   points};
            append(result, &record, 1);
            append(result, burst.psdu.data(), psdu_bytes);
            append(result, burst.points.data(), points);
        }
    }
    *size = result.size();
    return result.data();
}

EXPORT void dmw_draw_noise(Generators *state, Complex *samples, int64_t count) {
    draw_noise(*state, samples, count);
}

EXPORT void dmw_add_arrivals(const Complex *burst, int64_t length, int64_t time,
                             const Complex *knots, int64_t links, int64_t taps, int64_t first_knot,
                             int64_t knot_samples, const double *frequency_offsets,
                             const Arrival *arrivals, int64_t count, Complex *output) {
    add_arrivals(burst, length, time,
                 {knots, links, taps, first_knot, knot_samples, frequency_offsets}, arrivals, count,
                 output);
}
