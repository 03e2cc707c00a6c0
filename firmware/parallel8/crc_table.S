// The table behind crc.h: a page of high bytes, then a page of low bytes.

#define POLYNOMIAL 0x1021

.macro crc_page shift
    .set index, 0
    .rept 256
        .set remainder, index << 8
        .rept 8
            .set remainder, (remainder << 1) ^ (((remainder >> 15) & 1) * POLYNOMIAL)
        .endr
        .byte (remainder >> \shift) & 0xFF
        .set index, index + 1
    .endr
.endm

    .section .progmem.crc_table, "a", @progbits
    .balign 256
    .global crc_table
crc_table:
    crc_page 8
    crc_page 0
