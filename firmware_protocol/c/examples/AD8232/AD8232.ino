// An ECG from an AD8232 board, on an Uno or a Nano. The gateway chooses the rate.
//
// DANGER: while the electrodes are on a body, nothing that is wired to this board may be plugged
// into the mains. Use a laptop or a Pi on its battery, with no charger or other cable attached.
//
// AD8232   GND   3.3V   OUTPUT   LO+   LO-
// Arduino  GND   3.3V   A0       10    11

#include <Vitalgate.h>
#include <avr/sleep.h>

const uint8_t OUTPUT_PIN = A0, LO_PLUS_PIN = 10, LO_MINUS_PIN = 11;

const double REFERENCE_MV = 5000, SUPPLY_MV = 3300;  // The converter's, and the amplifier's.
const double GAIN = 1100;                            // Of SparkFun's board and its copies.
const int TOP = 1024 * SUPPLY_MV / REFERENCE_MV;     // The count at the amplifier's upper rail.
const int RAIL = TOP / 32;                           // Its output stops about this short of a rail.

const uint16_t RATES_HZ[] = {250, 500, 1000};
Vitalgate ecg(VG_ECG, "ECG", "mV", REFERENCE_MV / 1024 / GAIN, 10, RATES_HZ);

const uint8_t TICKS_PER_US = F_CPU / 8 / 1000000;

ISR(TIMER1_COMPA_vect)
{
    int reading = analogRead(OUTPUT_PIN);
    // At a rail it gives the end of the 10-bit range, by which the gateway knows a clipped wave.
    int count = reading < RAIL ? -512 : reading > TOP - RAIL ? 511 : reading - TOP / 2;
    bool leadOff = digitalRead(LO_PLUS_PIN) || digitalRead(LO_MINUS_PIN);
    OCR1A = ecg.push(count, leadOff) * TICKS_PER_US - 1;
}

void setup()
{
    Serial.begin(115200);
    if (!ecg.begin(Serial, "AD8232")) return;
    analogRead(OUTPUT_PIN);  // The first conversion is slower than the rest.

    // Timer 1 counts up to OCR1A, interrupts and starts again, so a late interrupt costs no time.
    noInterrupts();
    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS11);
    OCR1A = 4000 * TICKS_PER_US - 1;
    TCNT1 = 0;
    TIFR1 = _BV(OCF1A);
    TIMSK1 = _BV(OCIE1A);
    interrupts();
}

void loop()
{
    ecg.poll();
    sleep_mode();  // Until the next interrupt.
}
