// Counts that need all 32 bits, at a negative scale, from a loop that stalls once for 0.5 s.
#include <Vitalgate.h>
#include <avr/sleep.h>

const uint16_t RATES_HZ[] = {250, 500};
Vitalgate sensor(VG_PPG, "green", "counts", -0.25, 32, RATES_HZ);

ISR(TIMER1_COMPA_vect)
{
    static int32_t number;
    OCR1A = sensor.push(number % 100 == 99 ? -0x40000000L : number * 4096) * 2 - 1;
    number++;
}

void setup()
{
    Serial.begin(115200);
    sensor.begin(Serial, "counter");
    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS11);
    OCR1A = 7999;
    TIMSK1 = _BV(OCIE1A);
}

void loop()
{
    static bool stalled;
    if (millis() > 5000 && !stalled) {
        stalled = true;
        delay(500);
    }
    sensor.poll();
    sleep_mode();
}
