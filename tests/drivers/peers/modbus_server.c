/* A libmodbus server with fixed contents. Usage: modbus_server tcp | modbus_server rtu PORT
 * It prints its TCP port (or 0) when ready, and the writable points after every write. */
#include <arpa/inet.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>

static void serve(modbus_t *bus, modbus_mapping_t *tables, int is_serial) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    for (;;) {
        int size = modbus_receive(bus, request);
        if (size < 0 && !is_serial) return;
        if (size <= 0) continue;
        modbus_reply(bus, request, size, tables);
        if (request[modbus_get_header_length(bus)] > MODBUS_FC_READ_INPUT_REGISTERS) {
            printf("%d %d %d\n", (int32_t)MODBUS_GET_INT32_FROM_INT16(tables->tab_registers, 100),
                   tables->tab_registers[102], tables->tab_bits[9]);
            fflush(stdout);
        }
    }
}

int main(int argc, char **argv) {
    modbus_mapping_t *tables = modbus_mapping_new(16, 16, 110, 8);
    MODBUS_SET_INT32_TO_INT16(tables->tab_registers, 0, -123456);
    MODBUS_SET_INT64_TO_INT16(tables->tab_registers, 2, 5000000000LL);
    tables->tab_registers[6] = 0x0104;
    tables->tab_registers[7] = 'o' << 8 | 'k';
    tables->tab_input_registers[0] = 615;
    tables->tab_input_registers[1] = 0x0000; /* 50.25 as a float, low word first */
    tables->tab_input_registers[2] = 0x4249;
    tables->tab_bits[1] = tables->tab_input_bits[10] = 1;

    if (argc == 3 && !strcmp(argv[1], "rtu")) {
        modbus_t *bus = modbus_new_rtu(argv[2], 19200, 'N', 8, 1);
        modbus_set_slave(bus, 7);
        if (modbus_connect(bus) < 0) return 1;
        puts("0");
        fflush(stdout);
        serve(bus, tables, 1);
    }
    modbus_t *bus = modbus_new_tcp("127.0.0.1", 0);
    int listener = modbus_tcp_listen(bus, 1);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    if (listener < 0 || getsockname(listener, (struct sockaddr *)&address, &size)) return 1;
    printf("%d\n", ntohs(address.sin_port));
    fflush(stdout);
    while (modbus_tcp_accept(bus, &listener) >= 0) {
        serve(bus, tables, 0);
        modbus_close(bus);
    }
    return 1;
}
