// The receive stream: noise, DC, and every burst on the air as this device's clock samples it.
#pragma once

#include <SoapySDR/Errors.h>

#include <array>
#include <random>
#include <vector>

#include "hardware.hpp"

// A windowed sinc for each fraction of a sample.
class Interpolator {
public:
    static constexpr int HALF = 16, PHASES = 1024;

    Interpolator() : kernels(PHASES + 1) {
        for (int phase = 0; phase <= PHASES; phase++)
            for (int tap = 0; tap < 2 * HALF; tap++) {
                const double x = M_PI * (tap - HALF + 1 - double(phase) / PHASES);
                const double window = 0.5 + 0.5 * std::cos(x / HALF);
                kernels[phase][tap] = x == 0 ? 1 : window * std::sin(x) / x;
            }
    }

    // The value at `position`, which needs HALF samples on either side.
    Sample at(const std::vector<Sample> &samples, double position) const {
        const long whole = position;
        const auto &kernel = kernels[std::lround((position - whole) * PHASES)];
        Sample sum = 0;
        for (int tap = 0; tap < 2 * HALF; tap++) sum += kernel[tap] * samples[whole - HALF + 1 + tap];
        return sum;
    }

private:
    std::vector<std::array<float, 2 * HALF>> kernels;
};

class Receiver {
public:
    explicit Receiver(Hardware &hardware)
        : hardware(hardware), random(number(hardware.args, "seed", 0) * 65536 + hardware.node),
          noise(1 << 18), noise_db(number(hardware.args, "noise_db", -90)),
          dc(std::polar<float>(number(hardware.args, "dc_offset", 0), 1 + hardware.node)),
          buffer_seconds(number(hardware.args, "buffer_seconds", 0.1)),
          reports_overflow(number(hardware.args, "reports_overflow", 1)),
          overflow_file(text(hardware.args, "air") + ".overflow-" + std::to_string(hardware.node)) {
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        for (Sample &value : noise) value = {normal(random), normal(random)};
    }

    void start(long long tick) {
        next = tick;
        active = true;
    }
    void stop() { active = false; }

    int read(Sample *out, size_t room, int &flags, long long &time_ns, long timeout_us) {
        const Clock &clock = hardware.clock;
        const long long count = std::min(room, packet_samples);
        flags = 0;
        if (!active) {
            std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        const long long buffer_samples = buffer_seconds * clock.rate_hz;
        const bool forced = unlink(overflow_file.c_str()) == 0;
        if (forced || clock.now() - next > buffer_samples) {
            next = clock.now() + (forced ? buffer_samples / 2 : 0);
            if (reports_overflow) return SOAPY_SDR_OVERFLOW;
        }
        if (!clock.wait(next + count, timeout_us)) return SOAPY_SDR_TIMEOUT;
        render(out, count);
        if (hardware.timed) {
            flags = SOAPY_SDR_HAS_TIME;
            time_ns = clock.ns(next);
        }
        next += count;
        return count;
    }

    size_t packet_samples = 1024;

private:
    void render(Sample *out, long long count) {
        const float level = amplitude(noise_db + hardware.chains[SOAPY_SDR_RX].gain_db);
        const size_t offset = random();
        for (long long i = 0; i < count; i++) out[i] = dc + level * noise[(offset + i) % noise.size()];
        const double start = hardware.clock.air_time(next - Interpolator::HALF);
        const double end = hardware.clock.air_time(next + count + Interpolator::HALF);
        hardware.air.during(start, end, [&](const Emission &burst) { add(burst, out, count); });
        std::transform(out, out + count, out, clipped);
    }

    void add(const Emission &burst, Sample *out, long long count) {
        const double rate_hz = hardware.clock.true_rate_hz(), start = hardware.clock.air_time(next);
        const double offset_hz = burst.carrier_hz - hardware.carrier_hz(SOAPY_SDR_RX);
        if (std::abs(offset_hz) > rate_hz / 2) return;  // another channel
        const double step = burst.rate_hz / rate_hz, position = (start - burst.start) * burst.rate_hz;
        const int64_t first = std::floor(position) - Interpolator::HALF;
        stretch.resize(count * step + 2 * Interpolator::HALF + 2);
        for (size_t i = 0; i < stretch.size(); i++) stretch[i] = hardware.air.sample(burst, first + i);

        const double loss_db = number(hardware.args, "loss_db_" + std::to_string(burst.node),
                                      number(hardware.args, "loss_db", 90));
        const double gain = amplitude(burst.gain_db - loss_db + hardware.chains[SOAPY_SDR_RX].gain_db);
        auto carrier = std::polar(gain, 2 * M_PI * std::fmod(offset_hz * start, 1.0));
        const auto turn = std::polar(1.0, 2 * M_PI * offset_hz / rate_hz);
        for (long long i = 0; i < count; i++, carrier *= turn)
            out[i] += Sample(carrier) * interpolator.at(stretch, position - first + i * step);
    }

    Hardware &hardware;
    std::mt19937_64 random;
    std::vector<Sample> noise, stretch;
    const Interpolator interpolator;
    const double noise_db;
    const Sample dc;
    const double buffer_seconds;
    const bool reports_overflow;
    const std::string overflow_file;
    std::atomic<bool> active{false};
    std::atomic<long long> next{0};
};
