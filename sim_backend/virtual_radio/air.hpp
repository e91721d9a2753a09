// The air: a file that all devices map, holding the latest bursts as they were sent.
//
// A file of zeros is empty air and nothing takes a lock, so devices may start and die in any order.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <complex>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>

using Sample = std::complex<float>;

// One write to a transmit stream. Times are air seconds, which no device can read.
struct Emission {
    double start, end;
    double rate_hz, carrier_hz, gain_db;
    uint64_t first;  // where its samples begin in the pool
    int64_t count;
    int64_t node;
};

class Air {
public:
    explicit Air(const std::string &path) {
        const int file = open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        if (file < 0) fail(path, errno);
        const off_t size = lseek(file, 0, SEEK_END);
        if (size != 0 && size != off_t(sizeof(Shared))) {
            close(file);
            throw std::runtime_error(path + " holds something other than virtual air");
        }
        void *memory = MAP_FAILED;
        if (ftruncate(file, sizeof(Shared)) == 0)
            memory = mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        const int error = errno;
        close(file);
        if (memory == MAP_FAILED) fail(path, error);
        shared = static_cast<Shared *>(memory);
    }
    Air(const Air &) = delete;
    ~Air() { munmap(shared, sizeof(Shared)); }

    void emit(Emission emission, const Sample *samples) {
        emission.first = shared->samples_written.fetch_add(emission.count);
        for (int64_t i = 0; i < emission.count; i++)
            shared->pool[(emission.first + i) % POOL] = samples[i];
        Slot &slot = shared->slots[shared->slots_written.fetch_add(1) % SLOTS];
        slot.end.store(0);
        slot.emission = emission;
        slot.end.store(emission.end);
    }

    template <typename Visit> void during(double start, double end, Visit visit) const {
        for (const Slot &slot : shared->slots) {
            if (slot.end.load() <= start) continue;
            const Emission emission = slot.emission;
            if (slot.end.load() == emission.end && emission.start < end) visit(emission);
        }
    }

    Sample sample(const Emission &emission, int64_t index) const {
        if (index < 0 || index >= emission.count) return 0;
        return shared->pool[(emission.first + index) % POOL];
    }

private:
    static constexpr uint64_t SLOTS = 2048, POOL = 1 << 21;
    struct Slot {
        std::atomic<double> end;  // 0 while the slot is being written
        Emission emission;
    };
    struct Shared {
        std::atomic<uint64_t> slots_written, samples_written;
        Slot slots[SLOTS];
        Sample pool[POOL];
    };
    [[noreturn]] static void fail(const std::string &path, int error) {
        throw std::runtime_error("cannot open the air " + path + ": " + std::strerror(error));
    }
    Shared *shared;
};
