/* Fast Modbus TCP devices on libmodbus, so that the gateway is what a benchmark measures.
 *
 *   devices serve LINKS          listens on that many free loopback ports, and prints them
 *   devices read PORT COUNT      reads COUNT times, and prints its CPU seconds per read
 *
 * Every unit serves ten 32-bit values at 0-19 that change with each read. Registers 100-101 are a
 * stimulus that flips at random times, and each write to 200 prints the time since that flip. */
#include <modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { WORDS = 20, STIMULUS = 101, ANSWER = 200, MOST_SOCKETS = 1024, HEADER = 7 };

static double seconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static int serve(int links) {
    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *map = modbus_mapping_new(0, 0, 256, 0);
    uint16_t *registers = map->tab_registers;
    struct pollfd sockets[MOST_SOCKETS];
    int count = 0, one = 1;
    for (; count < links; count++) {
        struct sockaddr_in address;
        socklen_t size = sizeof address;
        sockets[count] = (struct pollfd){modbus_tcp_listen(context, 8), POLLIN, 0};
        getsockname(sockets[count].fd, (struct sockaddr *)&address, &size);
        printf("%d%c", ntohs(address.sin_port), count + 1 < links ? ' ' : '\n');
    }
    fflush(stdout);
    double flipped_s = 0, next_flip_s = 0;
    while (poll(sockets, count, -1) > 0) {
        for (int index = count - 1; index >= 0; index--) {
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            if (!sockets[index].revents) continue;
            if (index < links) {
                if (count == MOST_SOCKETS) return 1;
                sockets[count] = (struct pollfd){accept(sockets[index].fd, NULL, NULL), POLLIN, 0};
                setsockopt(sockets[count++].fd, IPPROTO_TCP, TCP_NODELAY, &one, sizeof one);
                continue;
            }
            modbus_set_socket(context, sockets[index].fd);
            int length = modbus_receive(context, request);
            if (length < 0) {
                close(sockets[index].fd);
                sockets[index] = sockets[--count];
                continue;
            }
            double now_s = seconds(CLOCK_MONOTONIC);
            if (now_s >= next_flip_s) { /* nobody could have seen it sooner, so date it back */
                flipped_s = next_flip_s;
                next_flip_s = now_s + 0.3 + 0.2 * drand48();
                registers[STIMULUS] ^= 1;
            }
            for (int word = 1; word < WORDS; word += 2) registers[word] = 20000 + (lrand48() & 1023);
            modbus_reply(context, request, length, map);
            if (request[HEADER] >= 6 && (request[HEADER + 1] << 8 | request[HEADER + 2]) == ANSWER && flipped_s) {
                printf("%.6f\n", now_s - flipped_s);
                fflush(stdout);
            }
        }
    }
    return 1;
}

static int read_many(int port, int reads) {
    modbus_t *context = modbus_new_tcp("127.0.0.1", port);
    uint16_t words[WORDS];
    if (modbus_connect(context)) return 1;
    double before_s = seconds(CLOCK_PROCESS_CPUTIME_ID);
    for (int done = 0; done < reads; done++)
        if (modbus_read_registers(context, 0, WORDS, words) != WORDS) return 1;
    printf("%.9f\n", (seconds(CLOCK_PROCESS_CPUTIME_ID) - before_s) / reads);
    return 0;
}

int main(int count, char **arguments) {
    if (count == 3 && !strcmp(arguments[1], "serve")) return serve(atoi(arguments[2]));
    if (count == 4 && !strcmp(arguments[1], "read")) return read_many(atoi(arguments[2]), atoi(arguments[3]));
    fputs("usage: devices serve LINKS | devices read PORT COUNT\n", stderr);
    return 2;
}
