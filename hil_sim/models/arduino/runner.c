/* Runs AVR firmware under simavr, in lockstep with chip.py.
 *
 *     runner FIRMWARE MCU CLOCK_HZ SUPPLY_MV SEED ANALOG_INPUT [PIN...]       (a PIN is like B2)
 *
 * Each request on standard input is a `request`, its bytes for the UART, and its levels: the
 * millivolts at the analog input, evenly spread over the step. The answer is a count and that many
 * bytes from the UART, or a count of -1 if the firmware has crashed. */
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <avr_adc.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>
#include <sim_hex.h>

enum { ROOM = 4096, FIRST_PIN_ARGUMENT = 7 };

static struct {
    uint32_t cycles, pins_high, byte_count, level_count;
} request;

static avr_t *avr;
static avr_cycle_count_t step_start;
static avr_irq_t *analog_input, *uart_input;
static uint16_t levels_mv[ROOM];
static uint8_t incoming[ROOM], outgoing[ROOM];
static size_t incoming_count;
static int32_t outgoing_count;
static int uart_full;

static void on_conversion(avr_irq_t *irq, uint32_t value, void *param)
{
    uint64_t at = (avr->cycle - step_start) * request.level_count / request.cycles;
    avr_raise_irq(analog_input, levels_mv[at < request.level_count ? at : request.level_count - 1]);
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *param)
{
    if (outgoing_count < ROOM) outgoing[outgoing_count++] = (uint8_t)value;
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *full)
{
    uart_full = full != NULL && value;
}

/* A sleeping chip skips to its next timer, so the step's end must be one. */
static avr_cycle_count_t on_step_end(avr_t *chip, avr_cycle_count_t when, void *param)
{
    return 0;
}

static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles) {}
static void skip_log(avr_t *chip, const int level, const char *format, va_list arguments) {}

static int load(const char *path)
{
    const char *suffix = strrchr(path, '.');
    elf_firmware_t firmware = {0};
    if (suffix && strcmp(suffix, ".hex") == 0)
        firmware.flash = read_ihex_file(path, &firmware.flashsize, &firmware.flashbase);
    else if (elf_read_firmware(path, &firmware) != 0)
        return 0;
    if (!firmware.flash || firmware.flashbase + firmware.flashsize > avr->flashend + 1) return 0;
    avr_load_firmware(avr, &firmware);
    return 1;
}

static avr_irq_t *uart(int number)
{
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), number);
}

static void wire(int analog_number)
{
    uint32_t flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    uart_input = uart(UART_IRQ_INPUT);
    avr_irq_register_notify(uart(UART_IRQ_OUTPUT), on_byte, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XON), on_flow, NULL);
    avr_irq_register_notify(uart(UART_IRQ_OUT_XOFF), on_flow, &uart_full);
    analog_input = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + analog_number);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER),
                            on_conversion, NULL);
}

static int read_request(void)
{
    if (fread(&request, sizeof request, 1, stdin) != 1) return 0;
    if (request.level_count > ROOM) return 0;
    for (uint32_t i = 0; i < request.byte_count; i++) {
        int byte = getchar();
        if (incoming_count < ROOM) incoming[incoming_count++] = (uint8_t)byte;
    }
    return fread(levels_mv, sizeof *levels_mv, request.level_count, stdin) == request.level_count;
}

static void step(void)
{
    size_t fed = 0;
    while (fed < incoming_count && !uart_full) avr_raise_irq(uart_input, incoming[fed++]);
    memmove(incoming, incoming + fed, incoming_count -= fed);

    avr_cycle_count_t end = step_start + request.cycles;
    outgoing_count = 0;
    if (avr->cycle < end) avr_cycle_timer_register(avr, end - avr->cycle, on_step_end, NULL);
    while (avr->cycle < end && outgoing_count >= 0) {
        int state = avr_run(avr);
        if (state == cpu_Crashed) outgoing_count = -1;
        if (state == cpu_Done) break;
    }
    step_start = end;
}

int main(int argc, char **argv)
{
    /* simavr prints on standard output. */
    FILE *answers = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    avr_global_logger_set(skip_log);
    if (argc < FIRST_PIN_ARGUMENT || !(avr = avr_make_mcu_by_name(argv[2]))) return EXIT_FAILURE;
    avr_init(avr);
    if (!load(argv[1])) return EXIT_FAILURE;
    avr->frequency = (uint32_t)atol(argv[3]);
    avr->vcc = avr->avcc = avr->aref = (uint32_t)atol(argv[4]);
    avr->sleep = skip_sleep;
    srand((unsigned)atoll(argv[5])); /* Real RAM holds noise at power-on. */
    for (unsigned at = avr->ioend + 1u; at <= avr->ramend; at++) avr->data[at] = (uint8_t)rand();
    wire(atoi(argv[6]));

    while (read_request()) {
        for (int i = FIRST_PIN_ARGUMENT; i < argc; i++)
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(argv[i][0]), argv[i][1] - '0'),
                          request.pins_high);
        step();
        fwrite(&outgoing_count, sizeof outgoing_count, 1, answers);
        if (outgoing_count > 0) fwrite(outgoing, 1, (size_t)outgoing_count, answers);
        fflush(answers);
    }
    return EXIT_SUCCESS;
}
