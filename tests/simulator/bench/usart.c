// USART0 as the datasheet has it. simavr's own takes 11 bit times a byte and queues 64 bytes,
// so it is too slow for 2 Mbaud and hides every overrun.

#include "bench.h"

enum { UCSR0A = 0xC0, UCSR0B, UCSR0C, UBRR0L = 0xC4, UBRR0H, UDR0 };
enum { U2X = 1 << 1, DOR = 1 << 3, UDRE = 1 << 5, TXC = 1 << 6, RXC = 1 << 7 };
enum { TXEN = 1 << 3, RXEN = 1 << 4, RXCIE = 1 << 7 };

#define BITS_PER_BYTE 10
#define BITS_TO_STOP_SAMPLE 9.5
#define BAUD_TOLERANCE 0.039

static double avr_bit_s(const struct bench *bench)
{
    const uint8_t *registers = bench->avr->data;
    int divisor = (registers[UBRR0H] << 8 | registers[UBRR0L]) + 1;
    return bench->cycle_s * divisor * (registers[UCSR0A] & U2X ? 8 : 16);
}

static bool line_is_bad(const struct bench *bench)
{
    const struct host *host = &bench->host;
    return fabs(host->baud * avr_bit_s(bench) - 1) > BAUD_TOLERANCE ||
           host->baud > host->bad_above_baud;
}

static uint8_t noise(struct usart *usart)
{
    usart->noise = usart->noise * 1664525 + 1013904223;
    return usart->noise >> 24;
}

static void start_arrival(struct bench *bench, double start_s)
{
    struct usart *usart = &bench->usart;
    usart->arriving = host_send(&bench->host, start_s + bench->host.byte_s);
    usart->arrives_s = start_s + BITS_TO_STOP_SAMPLE / bench->host.baud;
    usart->arrives_garbled = line_is_bad(bench);
    usart->is_arriving = true;
    if (usart->received_count == 3) {
        usart->received_count--;
        usart->overrun_flag = true;
        bench->overruns++;
    }
}

static void finish_arrival(struct bench *bench)
{
    struct usart *usart = &bench->usart;
    usart->is_arriving = false;
    note_activity(bench, usart->arrives_s);
    if (!(bench->avr->data[UCSR0B] & RXEN))
        return;
    if (usart->arrives_garbled || line_is_bad(bench)) {
        // A receiver that is slower than the line makes fewer bytes of it.
        if (usart->arrives_s - usart->last_garbled_s < BITS_TO_STOP_SAMPLE * avr_bit_s(bench))
            return;
        usart->last_garbled_s = usart->arrives_s;
        usart->arriving = noise(usart);
    }
    usart->received[usart->received_count++] = usart->arriving;
}

static void start_sending(struct bench *bench, double start_s)
{
    bench->usart.sent_s = start_s + BITS_PER_BYTE * avr_bit_s(bench);
    bench->usart.leaves_garbled = line_is_bad(bench);
}

static void finish_sending(struct bench *bench)
{
    struct usart *usart = &bench->usart;
    bool garbled = usart->leaves_garbled || line_is_bad(bench);
    if (!bench->host.is_deaf)
        host_receive(bench, garbled ? noise(usart) : usart->sending[0], usart->sent_s);
    note_activity(bench, usart->sent_s);
    usart->sending[0] = usart->sending[1];
    if (--usart->sending_count)
        start_sending(bench, usart->sent_s);
    else
        usart->complete_flag = true;
}

static double next_reception_event_s(const struct bench *bench)
{
    return bench->usart.is_arriving ? bench->usart.arrives_s : host_next_s(&bench->host);
}

double usart_next_event_s(const struct bench *bench)
{
    return fmin(next_reception_event_s(bench),
                bench->usart.sending_count ? bench->usart.sent_s : INFINITY);
}

// The line is worked out only when somebody looks, which keeps the simulation fast.
void usart_catch_up(struct bench *bench)
{
    double time_s = now_s(bench), event_s;
    while ((event_s = next_reception_event_s(bench)) <= time_s) {
        if (bench->usart.is_arriving)
            finish_arrival(bench);
        else
            start_arrival(bench, event_s);
    }
    while (bench->usart.sending_count && bench->usart.sent_s <= time_s)
        finish_sending(bench);
}

bool usart_wants_interrupt(const struct bench *bench)
{
    return bench->usart.received_count && bench->avr->data[UCSR0B] & RXCIE;
}

static uint8_t read_status(avr_t *avr, avr_io_addr_t address, void *context)
{
    struct bench *bench = context;
    const struct usart *usart = &bench->usart;
    usart_catch_up(bench);
    return (avr->data[address] & U2X) | (usart->received_count ? RXC : 0) |
           (usart->complete_flag ? TXC : 0) | (usart->sending_count < 2 ? UDRE : 0) |
           (usart->overrun_flag ? DOR : 0);
}

static uint8_t read_data(avr_t *avr, avr_io_addr_t address, void *context)
{
    struct bench *bench = context;
    struct usart *usart = &bench->usart;
    usart_catch_up(bench);
    if (!usart->received_count)
        return avr->data[address];
    uint8_t byte = usart->received[0];
    usart->received[0] = usart->received[1];
    usart->received[1] = usart->received[2];
    usart->received_count--;
    usart->overrun_flag = false;
    return byte;
}

static void write_register(avr_t *avr, avr_io_addr_t address, uint8_t value, void *context)
{
    struct bench *bench = context;
    struct usart *usart = &bench->usart;
    usart_catch_up(bench);
    avr->data[address] = value;
    if (address == UCSR0A && value & TXC)
        usart->complete_flag = false;
    if (address == UCSR0B && !(value & RXEN))
        usart->received_count = 0;
    if (address == UBRR0L) // restarts the baud rate's counter
        usart->arrives_garbled = usart->leaves_garbled = true;
    if (address == UDR0 && avr->data[UCSR0B] & TXEN) {
        if (usart->sending_count == 2)
            return note_fault(bench, "UDR0 was written while it was full");
        usart->sending[usart->sending_count++] = value;
        if (usart->sending_count == 1)
            start_sending(bench, now_s(bench));
        note_activity(bench, now_s(bench));
    }
}

void usart_attach(struct bench *bench)
{
    hook_read(bench, UCSR0A, read_status);
    hook_read(bench, UDR0, read_data);
    for (int address = UCSR0A; address <= UDR0; address++)
        hook_write(bench, address, write_register);
}
