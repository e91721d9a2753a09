// The SoapySDR driver `dmw_virtual`. Like hardware, it rounds settings to what it can do.
#include <SoapySDR/Formats.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include "receiver.hpp"
#include "transmitter.hpp"

namespace {

using SoapySDR::Kwargs, SoapySDR::Range, SoapySDR::RangeList, SoapySDR::Stream;
using Names = std::vector<std::string>;

constexpr double MAX_SHIFT_HZ = 50e6;

std::string one_of(const Names &choices, const std::string &name) {
    if (std::find(choices.begin(), choices.end(), name) == choices.end())
        throw std::invalid_argument("no such choice: " + name);
    return name;
}

class VirtualRadio : public SoapySDR::Device {
public:
    explicit VirtualRadio(const Kwargs &args) : hardware(args), rx(hardware), tx(hardware) {
        for (int direction : {SOAPY_SDR_TX, SOAPY_SDR_RX})
            hardware.chains[direction].antenna = ports(direction).back();
    }

    std::string getDriverKey() const override { return "dmw_virtual"; }
    std::string getHardwareKey() const override {
        return "virtual " + text(hardware.args, "name", "radio");
    }
    Kwargs getHardwareInfo() const override { return {{"serial", std::to_string(hardware.node)}}; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return true; }

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    Stream *setupStream(int direction, const std::string &format, const std::vector<size_t> &,
                        const Kwargs &args) override {
        one_of(getStreamFormats(direction, 0), format);
        if (direction == SOAPY_SDR_TX) return reinterpret_cast<Stream *>(&tx);
        rx.packet_samples = std::clamp<double>(
            number(args, "spp", number(hardware.args, "rx_packet_samples", 1024)), 16,
            Receiver::MAX_PACKET_SAMPLES);
        return reinterpret_cast<Stream *>(&rx);
    }
    size_t getStreamMTU(Stream *stream) const override {
        return receives(stream) ? rx.packet_samples : tx.packet_samples;
    }
    int activateStream(Stream *stream, int flags, long long time_ns, size_t count) override {
        if (count != 0) return SOAPY_SDR_NOT_SUPPORTED;
        const bool timed = hardware.timed && (flags & SOAPY_SDR_HAS_TIME);
        if (receives(stream))
            rx.start(timed ? hardware.clock.ticks(time_ns) : hardware.clock.now());
        return 0;
    }
    int deactivateStream(Stream *stream, int, long long) override {
        if (receives(stream)) rx.stop();
        return 0;
    }
    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &time_ns,
                   long timeout_us) override {
        return rx.read(static_cast<Sample *>(buffers[0]), count, flags, time_ns, timeout_us);
    }
    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags,
                    long long time_ns, long timeout_us) override {
        return tx.write(static_cast<const Sample *>(buffers[0]), count, flags, time_ns, timeout_us);
    }
    int readStreamStatus(Stream *stream, size_t &channels, int &flags, long long &time_ns,
                         long timeout_us) override {
        channels = 1;
        return receives(stream) ? SOAPY_SDR_NOT_SUPPORTED : tx.status(flags, time_ns, timeout_us);
    }

    Names listAntennas(int direction, size_t) const override { return ports(direction); }
    void setAntenna(int direction, size_t, const std::string &name) override {
        hardware.chains[direction].antenna = one_of(listAntennas(direction, 0), name);
    }
    std::string getAntenna(int direction, size_t) const override {
        return hardware.chains[direction].antenna;
    }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int direction, size_t) const override { return gains_db(direction); }
    Range getGainRange(int direction, size_t, const std::string &) const override {
        return gains_db(direction);
    }
    void setGain(int direction, size_t, const std::string &, double db) override {
        hardware.chains[direction].gain_db = within(gains_db(direction), db);
    }
    // SoapySDR's own overall gain would count from the lowest value.
    void setGain(int direction, size_t, double db) override { setGain(direction, 0, "PGA", db); }
    double getGain(int direction, size_t) const override { return getGain(direction, 0, "PGA"); }
    double getGain(int direction, size_t, const std::string &) const override {
        return hardware.chains[direction].gain_db;
    }

    // With `shifts`, a second, digital stage lets the oscillator sit beside the carrier.
    Names listFrequencies(int, size_t) const override {
        return number(hardware.args, "shifts", 0) ? Names{"RF", "BB"} : Names{"RF"};
    }
    RangeList getFrequencyRange(int, size_t, const std::string &stage) const override {
        return {stage == "RF" ? frequencies_hz() : Range(-MAX_SHIFT_HZ, MAX_SHIFT_HZ)};
    }
    void setFrequency(int direction, size_t, const std::string &stage, double hz,
                      const Kwargs &) override {
        Chain &chain = hardware.chains[direction];
        if (stage == "RF")
            chain.oscillator_hz = within(frequencies_hz(), hz);
        else
            chain.shift_hz = shift_sign(direction) * std::clamp(hz, -MAX_SHIFT_HZ, MAX_SHIFT_HZ);
    }
    double getFrequency(int direction, size_t, const std::string &stage) const override {
        const Chain &chain = hardware.chains[direction];
        return stage == "RF" ? chain.oscillator_hz : shift_sign(direction) * chain.shift_hz;
    }

    double getMasterClockRate() const override {
        return master_clock_hz ? master_clock_hz : hardware.clock.rate_hz;
    }
    RangeList getSampleRateRange(int, size_t) const override {
        return {range(hardware.args, "rates_hz", "100e3:25e6")};
    }
    void setSampleRate(int, size_t, double hz) override {
        hz = within(getSampleRateRange(0, 0)[0], hz);
        hardware.clock.rate_hz =
            master_clock_hz ? master_clock_hz / std::round(master_clock_hz / hz) : hz;
    }
    double getSampleRate(int, size_t) const override {
        return hardware.clock.rate_hz * (1 + number(hardware.args, "rate_error", 0));
    }

    RangeList getBandwidthRange(int direction, size_t) const override {
        return {bandwidths_hz(direction)};
    }
    void setBandwidth(int direction, size_t, double hz) override {
        hardware.chains[direction].bandwidth_hz = within(bandwidths_hz(direction), hz);
    }
    double getBandwidth(int direction, size_t) const override {
        return hardware.chains[direction].bandwidth_hz;
    }

    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string &name) override {
        clock_source = one_of(listClockSources(), name);
    }
    std::string getClockSource() const override { return clock_source; }
    Names listTimeSources() const override { return {"internal", "external"}; }
    void setTimeSource(const std::string &name) override {
        time_source = one_of(listTimeSources(), name);
    }
    std::string getTimeSource() const override { return time_source; }

    // Nothing is plugged into the reference input.
    Names listSensors() const override { return {"ref_locked"}; }
    SoapySDR::ArgInfo getSensorInfo(const std::string &name) const override {
        SoapySDR::ArgInfo info;
        info.key = info.name = name;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(const std::string &) const override {
        return clock_source == "internal" ? "true" : "false";
    }

    bool hasHardwareTime(const std::string &what) const override {
        return hardware.timed && what.empty();
    }
    long long getHardwareTime(const std::string &) const override {
        if (!number(hardware.args, "clock_readable", 1))
            throw std::runtime_error("not yet implemented");
        const long long age = number(hardware.args, "clock_age_samples", 0);
        return hardware.timed ? hardware.clock.ns(hardware.clock.now() - age) : 0;
    }
    void setHardwareTime(long long time_ns, const std::string &what) override {
        if (what.empty()) hardware.clock.set(time_ns);
    }

private:
    bool receives(const Stream *stream) const { return stream == static_cast<const void *>(&rx); }

    Names ports(int direction) const {
        return direction == SOAPY_SDR_TX ? names(hardware.args, "tx_ports", "TX/RX")
                                         : names(hardware.args, "rx_ports", "TX/RX:RX2");
    }
    Range gains_db(int direction) const {
        return range(hardware.args, direction == SOAPY_SDR_TX ? "tx_gains_db" : "rx_gains_db",
                     "0:70:0.5");
    }
    Range frequencies_hz() const { return range(hardware.args, "frequencies_hz", "70e6:6e9:1"); }
    Range bandwidths_hz(int direction) const {
        return range(hardware.args,
                     direction == SOAPY_SDR_TX ? "tx_bandwidths_hz" : "rx_bandwidths_hz",
                     "200e3:56e6");
    }
    // UHD counts a receiver's shift the other way round, and its bridge passes that on unchanged.
    int shift_sign(int direction) const {
        return direction == SOAPY_SDR_RX && text(hardware.args, "type") == "soapy" ? -1 : 1;
    }

    Hardware hardware;
    const double master_clock_hz = number(hardware.args, "master_clock_hz", 100e6);  // 0: any
    Receiver rx;
    Transmitter tx;
    std::string clock_source = "internal", time_source = "internal";
};

// Found only when asked for with an air, so that it never stands in for hardware by accident.
SoapySDR::KwargsList find(const Kwargs &args) {
    return args.count("air") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const Kwargs &args) { return new VirtualRadio(args); }

const SoapySDR::Registry registry("dmw_virtual", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
