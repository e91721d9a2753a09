// The receive stream: noise, DC, interference, and every burst as this device's clock samples it.
#pragma once

#include <SoapySDR/Errors.h>

#include <array>
#include <map>
#include <random>
#include <utility>
#include <vector>

#include "hardware.hpp"
#include "interferer.hpp"
#include "interpolator.hpp"

class Receiver {
public:
    static constexpr size_t MAX_PACKET_SAMPLES = 16384;

    explicit Receiver(Hardware &hardware)
        : hardware(hardware),
          random(number(hardware.args, "seed", 0) * 65536 + hardware.node),
          noise(NOISE_SAMPLES + MAX_PACKET_SAMPLES),
          interferer(hardware.args),
          noise_db(number(hardware.args, "noise_db", -90)),
          dc(std::polar<float>(number(hardware.args, "dc_offset", 0), 1 + hardware.node)),
          buffer_seconds(number(hardware.args, "buffer_seconds", 0.1)),
          buffer_packets(number(hardware.args, "buffer_packets", 0)),
          fifo_samples(number(hardware.args, "fifo_samples", 0)),
          reports_overflow(number(hardware.args, "reports_overflow", 1)),
          overflow_file(text(hardware.args, "air") + ".overflow-" + std::to_string(hardware.node)) {
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        for (Sample &value : noise) value = {normal(random), normal(random)};
    }

    void start(long long tick) {
        next = tick;
        // The first takes a while to make, and the other nodes' filters are probably like ours.
        interpolator_for(hardware.chains[SOAPY_SDR_TX].bandwidth_hz, hardware.filter_order);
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
        const long long buffer_samples =
            buffer_packets * packet_samples + buffer_seconds * clock.rate_hz + fifo_samples;
        const bool forced = told_to_overflow();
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
    static constexpr size_t NOISE_SAMPLES = 1 << 16;
    static constexpr double LOOK_SECONDS = 0.005;

    // Looking for the file takes longer than rendering a packet, so it is not done for each.
    bool told_to_overflow() {
        if (std::abs(next - looked) < LOOK_SECONDS * hardware.clock.rate_hz) return false;
        looked = next;
        return unlink(overflow_file.c_str()) == 0;
    }

    void render(Sample *out, long long count) {
        const float level = amplitude(noise_db + hardware.chains[SOAPY_SDR_RX].gain_db);
        const float *const drawn = values(&noise[random() % NOISE_SAMPLES]);
        const auto draw = [drawn, noisy = values(out)](float scale, long long begin,
                                                       long long end) {
            for (long long i = 2 * begin; i < 2 * end; i++) noisy[i] = scale * drawn[i];
        };
        draw(level, 0, count);
        // Its white noise and ours are one, stronger.
        const float disturbed = level * std::hypot(1.0f, interferer.over_noise);
        interferer.during(hardware.clock.air_time(next), hardware.clock.true_rate_hz(), count,
                          [&](long long begin, long long end) { draw(disturbed, begin, end); });
        hardware.add_oscillator(SOAPY_SDR_RX, dc, next, out, count);
        const double start = hardware.clock.air_time(next - Interpolator::HALF);
        const double end = hardware.clock.air_time(next + count + Interpolator::HALF);
        hardware.air.during(start, end, [&](const Emission &burst) { add(burst, out, count); });
        clip(out, count);
    }

    void add(const Emission &burst, Sample *out, long long count) {
        const double rate_hz = hardware.clock.true_rate_hz(), start = hardware.clock.air_time(next);
        const double offset_hz = burst.carrier_hz - hardware.carrier_hz(SOAPY_SDR_RX);
        if (std::abs(offset_hz) > rate_hz / 2) return;  // another channel
        const double step = burst.rate_hz / rate_hz,
                     position = (start - burst.start) * burst.rate_hz;
        // Only the part of this packet that the burst reaches.
        const long long begin = std::max(0.0, (-Interpolator::HALF - position) / step);
        const long long end =
            std::min<double>(count, (burst.count + Interpolator::HALF - position) / step + 1);
        if (end <= begin) return;
        const int64_t first = std::floor(position + begin * step) - Interpolator::HALF;
        stretch.resize((end - begin) * step + 2 * Interpolator::HALF + Interpolator::BLOCK + 2);
        hardware.air.read(burst, first, stretch);

        const double gain =
            amplitude(burst.gain_db - loss_db(burst.node) + hardware.chains[SOAPY_SDR_RX].gain_db);
        if (burst.node == hardware.node && offset_hz == 0) {  // on our own clock, sample for sample
            const Sample *own = &stretch[std::llround(position) + begin - first];
            for (long long i = begin; i < end; i++) out[i] += float(gain) * *own++;
            return;
        }
        const Interpolator &interpolator = interpolator_for(burst.bandwidth_hz, burst.filter_order);
        const long long usable = Interpolator::usable(step);
        const double turn = 2 * M_PI * offset_hz / rate_hz;
        auto carrier =
            std::polar(gain, 2 * M_PI * std::fmod(offset_hz * start, 1.0) + begin * turn);
        const auto one_turn = std::polar(1.0, turn), block_turn = std::polar(1.0, usable * turn);
        std::array<Sample, Interpolator::BLOCK> turns;
        std::complex<double> turned = 1;
        for (Sample &each : turns) each = Sample(std::exchange(turned, turned * one_turn));

        for (long long at = begin; at < end; at += usable, carrier *= block_turn) {
            const auto block =
                interpolator.from(values(stretch.data()), position - first + at * step);
            const Sample scale(carrier);
            const long long length = std::min(usable, end - at);
            for (long long i = 0; i < length; i++)
                out[at + i] += scale * turns[i] * Sample(block[2 * i], block[2 * i + 1]);
        }
    }

    const Interpolator &interpolator_for(double bandwidth_hz, int order) {
        const double rate_hz = hardware.clock.rate_hz;
        const Filter theirs{bandwidth_hz / rate_hz, order};
        const Filter ours{hardware.chains[SOAPY_SDR_RX].bandwidth_hz / rate_hz,
                          hardware.filter_order};
        return interpolators.try_emplace({bandwidth_hz, order}, theirs, ours).first->second;
    }

    double loss_db(int64_t node) {
        const auto [found, is_new] = losses_db.try_emplace(node);
        if (is_new)
            found->second = number(hardware.args, "loss_db_" + std::to_string(node),
                                   number(hardware.args, "loss_db", 90));
        return found->second;
    }

    Hardware &hardware;
    std::mt19937_64 random;
    std::vector<Sample> noise, stretch;
    std::map<std::pair<double, int>, Interpolator> interpolators;  // by the sender's filter
    const Interferer interferer;
    const double noise_db;
    const Sample dc;
    const double buffer_seconds, buffer_packets, fifo_samples;  // together, the receive buffer
    const bool reports_overflow;
    const std::string overflow_file;
    std::map<int64_t, double> losses_db;  // by sender
    long long looked = 0;
    std::atomic<bool> active{false};
    std::atomic<long long> next{0};
};
