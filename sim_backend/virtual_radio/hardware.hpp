// What a device's two streams share: its arguments, its clock and its tuning.
#pragma once

#include <SoapySDR/Constants.h>

#include <SoapySDR/Time.hpp>
#include <SoapySDR/Types.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <sstream>
#include <thread>
#include <vector>

#include "air.hpp"

inline std::string text(const SoapySDR::Kwargs &args, const std::string &key,
                        const std::string &fallback = "") {
    const auto found = args.find(key);
    return found == args.end() ? fallback : found->second;
}

inline double number(const SoapySDR::Kwargs &args, const std::string &key, double fallback) {
    return args.count(key) ? std::stod(args.at(key)) : fallback;
}

inline float amplitude(double db) { return std::pow(10.0, db / 20); }

// The values I, Q, I, Q and so on. Loops over these are vectorised; those over samples are not.
inline float *values(Sample *samples) { return reinterpret_cast<float *>(samples); }

inline void clip(Sample *samples, size_t count) {
    float *const value = values(samples);
    for (size_t i = 0; i < 2 * count; i++) value[i] = std::min(std::max(value[i], -1.0f), 1.0f);
}

// Counts samples from `epoch` at the moment it is opened. Air time is the host's, slowed.
class Clock {
public:
    explicit Clock(const SoapySDR::Kwargs &args)
        : error(1 + number(args, "ppm", 0) * 1e-6), speed(number(args, "speed", 1)) {
        set(std::llround(number(args, "epoch", 0) * 1e3) * 1000000);
    }

    void set(long long time_ns) {
        origin = air_now();
        origin_ns = time_ns;
    }
    long long now() const {
        return ticks(origin_ns) + (long long)((air_now() - origin) * true_rate_hz());
    }
    double air_time(long long tick) const {
        return origin + (tick - ticks(origin_ns)) / true_rate_hz();
    }
    double true_rate_hz() const { return rate_hz * error; }
    long long ticks(long long ns) const { return SoapySDR::timeNsToTicks(ns, rate_hz); }
    long long ns(long long tick) const { return SoapySDR::ticksToTimeNs(tick, rate_hz); }

    // Sleeps until `tick`, or for the time-out if that is sooner. True if `tick` has come.
    bool wait(long long tick, long timeout_us) const {
        const double seconds = (air_time(tick + 1) - air_now()) / speed;
        const double limit = timeout_us * 1e-6;
        if (seconds <= 0) return true;
        std::this_thread::sleep_for(std::chrono::duration<double>(std::min(seconds, limit)));
        return seconds <= limit;
    }

    const double error;  // one oscillator drives both the sample clock and the carrier
    double rate_hz = 1e6;

private:
    double air_now() const {
        const auto host = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(host).count() * speed;
    }
    const double speed;
    double origin;
    long long origin_ns;
};

// The names in an argument such as `TX/RX:RX2`.
inline std::vector<std::string> names(const SoapySDR::Kwargs &args, const std::string &key,
                                      const std::string &fallback) {
    std::vector<std::string> found;
    std::istringstream all(text(args, key, fallback));
    for (std::string name; std::getline(all, name, ':');) found.push_back(name);
    return found;
}

// An argument such as `0:70:0.5`: the lowest value, the highest, and perhaps the step.
inline SoapySDR::Range range(const SoapySDR::Kwargs &args, const std::string &key,
                             const std::string &fallback) {
    const auto parts = names(args, key, fallback);
    return {std::stod(parts.at(0)), std::stod(parts.at(1)),
            parts.size() > 2 ? std::stod(parts[2]) : 0};
}

// The nearest value that a range has.
inline double within(const SoapySDR::Range &allowed, double value) {
    value = std::clamp(value, allowed.minimum(), allowed.maximum());
    return allowed.step() ? std::round(value / allowed.step()) * allowed.step() : value;
}

struct Chain {
    double oscillator_hz = 1e9, gain_db = 0, bandwidth_hz = 56e6;
    double shift_hz = 0;  // from the oscillator to the carrier, made up for digitally
    std::string antenna;
};

struct Hardware {
    explicit Hardware(const SoapySDR::Kwargs &args)
        : args(args),
          node(number(args, "node", 0)),
          timed(number(args, "timed", 1)),
          carrier_offset_hz(number(args, "carrier_offset_hz", 0)),
          filter_order(number(args, "filter_order", 0)),
          air(text(args, "air")),
          clock(args) {}

    double carrier_hz(int direction) const {
        const Chain &chain = chains[direction];
        return (chain.oscillator_hz + chain.shift_hz) * clock.error + carrier_offset_hz;
    }

    // Adds the oscillator's own tone, unless it lies outside the band that is sampled.
    void add_oscillator(int direction, Sample level, long long tick, Sample *out,
                        size_t count) const {
        const double cycles = -chains[direction].shift_hz / clock.rate_hz;
        if (std::abs(cycles) > 0.5 || level == Sample(0)) return;
        if (cycles == 0) {
            for (size_t i = 0; i < count; i++) out[i] += level;
            return;
        }
        const auto turn = std::polar(1.0, 2 * M_PI * cycles);
        auto tone = std::complex<double>(level) *
                    std::polar(1.0, 2 * M_PI * double(std::fmod(cycles * (long double)tick, 1)));
        for (size_t i = 0; i < count; i++, tone *= turn) out[i] += Sample(tone);
    }

    const SoapySDR::Kwargs args;
    const int node;
    const bool timed;
    const double carrier_offset_hz;
    const int filter_order;  // 0 for none
    Air air;
    Clock clock;
    Chain chains[2];  // by direction
};
