// The transmit stream: timed bursts, taken a packet at a time, with a status for each.
#pragma once

#include <SoapySDR/Errors.h>

#include <condition_variable>
#include <deque>
#include <fstream>
#include <iomanip>
#include <mutex>
#include <vector>

#include "distortion.hpp"
#include "hardware.hpp"

class Transmitter {
public:
    explicit Transmitter(Hardware &hardware)
        : packet_samples(number(hardware.args, "tx_packet_samples", 2040)),
          hardware(hardware),
          delay_samples(number(hardware.args, "delay_samples", 0)),
          transport_samples(number(hardware.args, "transport_samples", 0)),
          buffer_samples(number(hardware.args, "tx_buffer_samples", 1 << 17)),
          late_on_write(number(hardware.args, "late_on_write", 0)),
          sends_late(number(hardware.args, "sends_late", 0)),
          drops_silently(number(hardware.args, "drops_silently", 0)),
          block_samples(std::max(1.0, number(hardware.args, "block_samples", 1))),
          earliest_blocks(number(hardware.args, "earliest_blocks", 0)),
          switch_on_seconds(number(hardware.args, "switch_on_seconds", 0)),
          leakage(amplitude(number(hardware.args, "lo_leakage_db", -INFINITY))),
          distortion(hardware),
          tunings(text(hardware.args, "tunings"), std::ios::app),
          log(text(hardware.args, "log"), std::ios::app),
          handovers(text(hardware.args, "handovers"), std::ios::app) {}

    int write(const Sample *samples, size_t offered, int &flags, long long time_ns,
              long timeout_us) {
        const Clock &clock = hardware.clock;
        const size_t count = std::min(offered, packet_samples);
        if (count < offered) flags &= ~SOAPY_SDR_END_BURST;  // the caller comes back with the rest
        // The buffer is full until the samples at its head have left.
        if (!dropping && !clock.wait(next - buffer_samples, timeout_us)) return SOAPY_SDR_TIMEOUT;

        const long long now = clock.now() + transport_samples;  // when the packet gets there
        if (!in_burst) {
            const bool timed = hardware.timed && (flags & SOAPY_SDR_HAS_TIME);
            begin(timed ? clock.ticks(time_ns) : std::max(now, next), now);
            if (dropping && late_on_write) return SOAPY_SDR_TIME_ERROR;
            if (dropping) report(SOAPY_SDR_TIME_ERROR, 0, now);
        } else if (!dropping && next < now) {
            run_dry(now);
        }
        in_burst = !(flags & SOAPY_SDR_END_BURST);
        if (!dropping) emit(samples, count);
        if (!in_burst && !dropping) finish();
        return count;
    }

    const size_t packet_samples;

    int status(int &flags, long long &time_ns, long timeout_us) {
        std::unique_lock<std::mutex> lock(mutex);
        const auto timeout = std::chrono::microseconds(timeout_us);
        if (!reported.wait_for(lock, timeout, [&] { return !events.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const Event event = events.front();
        lock.unlock();
        if (!hardware.clock.wait(event.tick, timeout_us)) return SOAPY_SDR_TIMEOUT;
        lock.lock();
        events.pop_front();
        flags = event.flags | SOAPY_SDR_HAS_TIME;
        time_ns = hardware.clock.ns(event.tick);
        return event.code;
    }

private:
    static constexpr size_t FILTER_SAMPLES = 18;  // never leave the filters when a burst ends
    static constexpr size_t KEPT_EVENTS = 1000;
    struct Event {
        int code, flags;
        long long tick;
    };

    // Decides how much of a burst for this time goes out.
    void begin(long long time, long long now) {
        const Clock &clock = hardware.clock;
        handovers << hardware.node << ' ' << time << ' ' << std::setprecision(17)
                  << clock.air_time(time) << ' ' << clock.air_time(now) << std::endl;
        tunings << hardware.node << ' ' << std::setprecision(17)
                << hardware.carrier_hz(SOAPY_SDR_TX) << ' ' << hardware.chains[SOAPY_SDR_TX].gain_db
                << std::endl;
        const long long free = std::max(now, next);
        first = sends_late && time >= next ? std::max(time, now) : time;
        on_from = first + std::llround(switch_on_seconds * clock.rate_hz);
        dropping = drops_silently ? earliest_blocks && first > now + earliest_blocks * block_samples
                                  : first < free;
        if (dropping) return;
        on_from = std::max(on_from, next_block(free));
        next = first;
    }

    void run_dry(long long now) {
        if (drops_silently) {
            on_from = next_block(now);
        } else {
            dropping = true;
            report(SOAPY_SDR_UNDERFLOW, 0, now);
        }
    }

    // The start of this burst's first block that does not begin before `tick`.
    long long next_block(long long tick) const {
        const long long blocks = (std::max(tick - first, 0LL) + block_samples - 1) / block_samples;
        return first + blocks * block_samples;
    }

    void emit(const Sample *samples, size_t count) {
        const Clock &clock = hardware.clock;
        const Chain &chain = hardware.chains[SOAPY_SDR_TX];
        packet.assign(samples, samples + count);
        clip(packet.data(), count);
        if (!in_burst) std::fill(packet.end() - std::min(count, FILTER_SAMPLES), packet.end(), 0);
        size_t signal = count;
        while (signal && packet[signal - 1] == Sample(0)) signal--;
        if (signal) signal_end = next + signal;
        hardware.add_oscillator(SOAPY_SDR_TX, leakage, next, packet.data(), count);
        distortion.apply(packet.data(), count, clock.rate_hz);
        std::fill_n(packet.begin(), std::clamp<long long>(on_from - next, 0, count), 0);
        const long long start = next + delay_samples;
        hardware.air.emit(
            {clock.air_time(start), clock.air_time(start + count), clock.true_rate_hz(),
             hardware.carrier_hz(SOAPY_SDR_TX), chain.gain_db, chain.bandwidth_hz,
             hardware.filter_order, 0, int64_t(count), hardware.node},
            packet.data());
        next += count;
    }

    void finish() {
        report(0, SOAPY_SDR_END_BURST, next);
        log << hardware.node << ' ' << first + delay_samples << ' ' << signal_end - first << ' '
            << std::setprecision(17) << hardware.clock.air_time(first + delay_samples) << std::endl;
        next = next_block(next);
    }

    void report(int code, int flags, long long tick) {
        if (drops_silently) return;
        const std::lock_guard<std::mutex> lock(mutex);
        if (events.size() == KEPT_EVENTS) events.pop_front();
        events.push_back({code, flags, tick});
        reported.notify_one();
    }

    Hardware &hardware;
    const long long delay_samples, transport_samples, buffer_samples;
    const bool late_on_write, sends_late, drops_silently;
    const long long block_samples, earliest_blocks;
    const double switch_on_seconds;
    const float leakage;
    Distortion distortion;
    std::ofstream tunings, log,
        handovers;  // closed, and so silent, unless an argument names a file
    std::vector<Sample> packet;
    bool in_burst = false, dropping = false;
    long long first = 0, next = 0, signal_end = 0;
    long long on_from = 0;  // the burst's samples before this are lost
    std::mutex mutex;
    std::condition_variable reported;
    std::deque<Event> events;
};
