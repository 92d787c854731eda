#include "Vitalgate.h"

static const uint32_t SECOND_US = 1000000;

#ifdef __AVR__
// RAM that nothing clears is noise after power-on, and keeps its value through a reset. So it
// gives a new number for each boot, without wearing out the EEPROM.
static uint32_t bootId()
{
    static volatile uint32_t leftover[8] __attribute__((section(".noinit")));
    uint32_t id = 0;
    leftover[0]++;
    for (uint8_t i = 0; i < 8; i++) id = id * 33 + leftover[i];
    return id;
}
#else
// An ESP32's random() comes from hardware. On other boards, call randomSeed() before begin().
static uint32_t bootId()
{
    return random(0x7FFFFFFF);
}
#endif

bool Vitalgate::begin(Stream &link, const char *name)
{
    for (uint8_t i = 0; i < signal_.rate_count; i++)
        if (signal_.rates_hz[i] == 0 || SECOND_US % signal_.rates_hz[i] != 0) return false;
    signal_.channels = &channel_;
    signal_.channel_count = 1;
    signal_.rate_hz = signal_.rates_hz[0];
    signal_.buffer = rows_;
    signal_.buffer_counts = FRAME_ROWS;
    device_.name = name;
    device_.boot_id = bootId();
    device_.signals = &signal_;
    device_.signal_count = 1;
    device_.write = write;
    device_.change_rate = changeRate;
    device_.context = this;
    periodUs_ = SECOND_US / signal_.rate_hz;
    link_ = &link;
    if (!vg_boot(&device_, 0)) link_ = nullptr;
    return link_ != nullptr;
}

uint32_t Vitalgate::push(int32_t count, bool leadOff)
{
    uint8_t next = (head_ + 1) % QUEUE;
    // Once one is lost, all are until the queue is empty, so that the gap has one place.
    if (lost_ || next == tail_) {
        lost_ = lost_ + 1;
    } else {
        queue_[head_].count = count;
        queue_[head_].leadOff = leadOff;
        head_ = next;
    }
    pushedUs_ = micros();
    return periodUs_;
}

void Vitalgate::poll()
{
    if (!link_) return;
    drain();
    while (link_->available() > 0 && hasTime()) {
        uint8_t byte = link_->read();
        vg_receive(&device_, &byte, 1, nextUs_);
    }
}

void Vitalgate::drain()
{
    for (; tail_ != head_; tail_ = (tail_ + 1) % QUEUE) {
        int32_t count = queue_[tail_].count;
        vg_sample(&device_, 0, &count, queue_[tail_].leadOff, nextUs_);
        nextUs_ += periodUs_;
    }
    noInterrupts();
    uint32_t lost = tail_ == head_ ? lost_ : 0;
    lost_ = lost_ - lost;
    interrupts();
    if (lost) {
        vg_skip(&device_, 0, lost);
        nextUs_ += (uint64_t)lost * periodUs_;
    }
}

// A new rate must reach the interrupt before the sample that the Ack names. So a command is read
// only early in a period, when no sample waits.
bool Vitalgate::hasTime()
{
    noInterrupts();
    bool early = tail_ == head_ && !lost_ && micros() - pushedUs_ < periodUs_ / 2;
    interrupts();
    return early;
}

vg_result Vitalgate::changeRate(void *self, uint8_t, uint16_t rateHz)
{
    Vitalgate *gate = static_cast<Vitalgate *>(self);
    uint32_t periodUs = SECOND_US / rateHz;
    noInterrupts();
    bool inTime = gate->tail_ == gate->head_ && !gate->lost_;
    if (inTime) gate->periodUs_ = periodUs;
    interrupts();
    return inTime ? VG_OK : VG_BUSY;
}

void Vitalgate::write(void *self, const uint8_t *data, size_t size)
{
    static_cast<Vitalgate *>(self)->link_->write(data, size);
}
