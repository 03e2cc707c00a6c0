// The host's side of either link: what it has yet to send, its stalls, and what it has received.

#include <stdlib.h>
#include <string.h>

#include "bench.h"

void queue_add(struct queue *queue, const void *bytes, size_t length)
{
    if (queue->end + length > queue->capacity) {
        size_t kept = queue_length(queue);
        if (kept)
            memmove(queue->bytes, queue->bytes + queue->first, kept);
        queue->first = 0;
        queue->end = kept;
        if (2 * (kept + length) > queue->capacity) {
            queue->capacity = 4 * (kept + length);
            if (!(queue->bytes = realloc(queue->bytes, queue->capacity)))
                abort();
        }
    }
    if (length)
        memcpy(queue->bytes + queue->end, bytes, length);
    queue->end += length;
}

void queue_take(struct queue *queue, void *bytes, size_t length)
{
    if (length)
        memcpy(bytes, queue->bytes + queue->first, length);
    queue->first += length;
}

// Hands over the next byte, which keeps the link busy until done_s.
uint8_t host_send(struct host *host, double done_s)
{
    host->sent_bytes++;
    host->ready_s = done_s;
    for (int i = host->stall_count - 1; i >= 0; i--) {
        if (host->stalls[i].after_byte == host->sent_bytes) {
            host->ready_s += host->stalls[i].seconds;
            host->stalls[i] = host->stalls[--host->stall_count];
        }
    }
    return host->outgoing.bytes[host->outgoing.first++];
}

void host_receive(struct bench *bench, uint8_t byte, double time_s)
{
    queue_add(&bench->host.incoming, &byte, 1);
    bench->host.last_reply_s = time_s;
}

void bench_write(struct bench *bench, const uint8_t *bytes, size_t length)
{
    struct host *host = &bench->host;
    if (!queue_length(&host->outgoing))
        host->ready_s = fmax(host->ready_s, now_s(bench));
    queue_add(&host->outgoing, bytes, length);
}

size_t bench_queued_bytes(const struct bench *bench)
{
    return queue_length(&bench->host.outgoing);
}

void bench_discard_queued(struct bench *bench)
{
    struct host *host = &bench->host;
    host->outgoing.first = host->outgoing.end;
    host->stall_count = 0;
    host->ready_s = fmin(host->ready_s, now_s(bench) + host->byte_s);
}

bool bench_stall(struct bench *bench, double seconds, uint64_t after_bytes)
{
    struct host *host = &bench->host;
    if (after_bytes == 0) {
        host->ready_s = fmax(host->ready_s, now_s(bench)) + seconds;
        return true;
    }
    if (host->stall_count == MOST_STALLS)
        return false;
    host->stalls[host->stall_count].after_byte = host->sent_bytes + after_bytes;
    host->stalls[host->stall_count++].seconds = seconds;
    return true;
}

void bench_set_line(struct bench *bench, double baud, double byte_s, double bad_above_baud)
{
    struct usart *usart = &bench->usart;
    if (baud != bench->host.baud)
        usart->arrives_garbled = usart->leaves_garbled = true;
    bench->host.baud = baud;
    bench->host.byte_s = byte_s;
    bench->host.bad_above_baud = bad_above_baud;
}

void bench_set_deaf(struct bench *bench, bool is_deaf)
{
    bench->host.is_deaf = is_deaf;
}

size_t bench_reply_bytes(const struct bench *bench)
{
    return queue_length(&bench->host.incoming);
}

void bench_read(struct bench *bench, uint8_t *bytes, size_t length)
{
    queue_take(&bench->host.incoming, bytes, length);
}
