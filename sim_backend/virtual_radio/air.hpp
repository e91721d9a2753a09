// The air: a file that all devices map, holding the latest bursts as they were sent.
//
// A file of zeros is empty air and nothing takes a lock, so devices may start and die in any order.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <complex>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <vector>

using Sample = std::complex<float>;

// One write to a transmit stream. Times are air seconds, which no device can read.
struct Emission {
    double start, end;
    double rate_hz, carrier_hz, gain_db;
    double bandwidth_hz;  // of its analogue filter, which the receivers apply with their own
    int64_t filter_order;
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
            throw std::runtime_error(path + " holds something other than this dmw's virtual air");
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
        const int64_t head = before_wrap(emission.first, emission.count);
        std::copy_n(samples, head, shared->pool + emission.first % POOL);
        std::copy(samples + head, samples + emission.count, shared->pool);
        const uint64_t number = ++shared->slots_written;
        Slot &slot = shared->slots[number % SLOTS];
        slot.number.store(0);
        slot.emission = emission;
        slot.number.store(number);
    }

    // For one reader, whose `start` never goes back: what has ended by then is forgotten.
    template <typename Visit>
    void during(double start, double end, Visit visit) {
        const uint64_t written = shared->slots_written.load();
        if (written > seen + SLOTS) seen = written - SLOTS;
        while (seen < written) watched.push_back(++seen);
        size_t kept = 0;
        for (const uint64_t number : watched) {
            const Slot &slot = shared->slots[number % SLOTS];
            const bool begun = slot.number.load() == number;
            const Emission emission = slot.emission;
            const bool whole = begun && slot.number.load() == number;
            if (whole ? emission.end <= start : number + SLOTS <= written) continue;
            watched[kept++] = number;
            if (whole && emission.start < end) visit(emission);
        }
        watched.resize(kept);
    }

    // Its samples from index `first` on, with zeros before and after it.
    void read(const Emission &emission, int64_t first, std::vector<Sample> &out) const {
        const int64_t from = std::max<int64_t>(first, 0);
        const int64_t count = std::min<int64_t>(first + out.size(), emission.count) - from;
        if (count <= 0) return std::fill(out.begin(), out.end(), Sample(0));
        std::fill_n(out.begin(), from - first, Sample(0));
        const int64_t head = before_wrap(emission.first + from, count);
        const auto rest = std::copy_n(shared->pool + (emission.first + from) % POOL, head,
                                      out.begin() + (from - first));
        std::fill(std::copy_n(shared->pool, count - head, rest), out.end(), Sample(0));
    }

private:
    static constexpr uint64_t SLOTS = 4096, POOL = 1 << 21;
    static int64_t before_wrap(uint64_t first, int64_t count) {
        return std::min<int64_t>(count, POOL - first % POOL);
    }
    struct Slot {
        std::atomic<uint64_t> number;  // of its emission, from 1; 0 while it is being written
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
    uint64_t seen = 0;
    std::vector<uint64_t> watched;  // the emissions that have not yet ended
};
