#include "core/runtimes/newmars/aura.h"

#include <ctype.h>
#include <time.h>

#include "core/runtimes/newmars/noun.h"

/* @uv and @uw: digits of five or six bits, with a dot before every five of them. */
static bool read_dense(struct hs_slice text, unsigned bits, mpz_t out)
{
    static const char digits[] = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-~";
    size_t count = 0;
    mpz_set_ui(out, 0);
    mpz_realloc2(out, bits * text.length + 1);
    for (size_t i = text.length; i-- > 0;) {
        const char *digit = memchr(digits, text.bytes[i], (size_t)1 << bits);
        if (!digit && (text.bytes[i] != '.' || !count || count % 5))
            return false;
        for (unsigned bit = 0; digit && bit < bits; bit++)
            if ((digit - digits) >> bit & 1)
                mpz_setbit(out, bits * count + bit);
        count += digit != NULL;
    }
    return count;
}

/* A ship's name spells each pair of bytes as one syllable of each of these, in order of value. */
static const char high_syllables[] =
    "doz mar bin wan sam lit sig hid fid lis sog dir wac sab wis sib "
    "rig sol dop mod fog lid hop dar dor lor hod fol rin tog sil mir "
    "hol pas lac rov liv dal sat lib tab han tic pid tor bol fos dot "
    "los dil for pil ram tir win tad bic dif roc wid bis das mid lop "
    "ril nar dap mol san loc nov sit nid tip sic rop wit nat pan min "
    "rit pod mot tam tol sav pos nap nop som fin fon ban mor wor sip "
    "ron nor bot wic soc wat dol mag pic dav bid bal tim tas mal lig "
    "siv tag pad sal div dac tan sid fab tar mon ran nis wol mis pal "
    "las dis map rab tob rol lat lon nod nav fig nom nib pag sop ral "
    "bil had doc rid moc pac rav rip fal tod til tin hap mic fan pat "
    "tac lab mog sim son pin lom ric tap fir has bos bat poc hac tid "
    "hav sap lin dib hos dab bit bar rac par lod dos bor toc hil mac "
    "tom dig fil fas mit hob har mig hin rad mas hal rag lag fad top "
    "mop hab nil nos mil fop fam dat nol din hat nac ris fot rib hoc "
    "nim lar fit wal rap sar nal mos lan don dan lad dov riv bac pol "
    "lap tal pit nam bon ros ton fod pon sov noc sor lav mat mip fip ";
static const char low_syllables[] =
    "zod nec bud wes sev per sut let ful pen syt dur wep ser wyl sun "
    "ryp syx dyr nup heb peg lup dep dys put lug hec ryt tyv syd nex "
    "lun mep lut sep pes del sul ped tem led tul met wen byn hex feb "
    "pyl dul het mev rut tyl wyd tep bes dex sef wyc bur der nep pur "
    "rys reb den nut sub pet rul syn reg tyd sup sem wyn rec meg net "
    "sec mul nym tev web sum mut nyx rex teb fus hep ben mus wyx sym "
    "sel ruc dec wex syr wet dyl myn mes det bet bel tux tug myr pel "
    "syp ter meb set dut deg tex sur fel tud nux rux ren wyt nub med "
    "lyt dus neb rum tyn seg lyx pun res red fun rev ref mec ted rus "
    "bex leb dux ryn num pyx ryg ryx fep tyr tus tyc leg nem fer mer "
    "ten lus nus syl tec mex pub rym tuc fyl lep deb ber mug hut tun "
    "byl sud pem dev lur def bus bep run mel pex dyt byt typ lev myl "
    "wed duc fur fex nul luc len ner lex rup ned lec ryd lyd fen wel "
    "nyd hus rel rud nes hes fet des ret dun ler nyr seb hul ryl lud "
    "rem lys fyn wer ryc sug nys nyl lyn dyn dem lux fed sed bec mun "
    "lyr tes mud nyt byr sen weg fyr mur tel rep teg pec nel nev fes ";

/* Appends the syllable's byte to the number. */
static bool take_syllable(struct hs_slice *rest, const char *syllables, mpz_t number)
{
    for (size_t byte = 0; byte < 256 && rest->length >= 3; byte++) {
        if (memcmp(rest->bytes, syllables + 4 * byte, 3) != 0)
            continue;
        *rest = hs_slice_after(*rest, 3);
        mpz_mul_2exp(number, number, 8);
        mpz_add_ui(number, number, byte);
        return true;
    }
    return false;
}

/*
 * So that neighbouring planets have unlike names, the numbers from 2^16 to 2^32 are permuted by a
 * Feistel cipher of four rounds, whose halves count modulo 2^16 - 1 and 2^16. This undoes it.
 */
static uint64_t undo_rounds(uint64_t number)
{
    static const uint32_t seeds[] = {0xb76d5eed, 0xee281300, 0x85bcae01, 0x4b387af7};
    const uint64_t moduli[] = {0xffff, 0x10000};
    uint64_t left = number / 0xffff, right = number % 0xffff;
    if (left == 0xffff) {
        left = right;
        right = 0xffff;
    }
    for (size_t round = HS_COUNT(seeds); round-- > 0;) {
        uint64_t modulus = moduli[round % 2];
        uint64_t key =
            newmars_murmur(NULL, (struct hs_slice){(const char *)&left, 2}, seeds[round]);
        uint64_t earlier = (right + modulus - key % modulus) % modulus;
        right = left;
        left = earlier;
    }
    return 0xffff * right + left;
}

/* @p. A moon's low half is the number of its planet. */
static bool read_ship(struct hs_slice text, mpz_t out)
{
    enum { LONGEST = 1024, FIRST_PLANET = 0x10000 };
    mpz_set_ui(out, 0);
    if (text.length == 3 || text.length > LONGEST)
        return text.length == 3 && take_syllable(&text, low_syllables, out);
    do {
        if (!take_syllable(&text, high_syllables, out) || !take_syllable(&text, low_syllables, out))
            return false;
    } while (hs_slice_take(&text, "--") || hs_slice_take(&text, "-"));
    uint64_t number = mpz_get_ui(out), low = number & UINT32_MAX;
    if (mpz_fits_ulong_p(out) && low >= FIRST_PLANET)
        mpz_set_ui(out, number - low + FIRST_PLANET + undo_rounds(low - FIRST_PLANET));
    return !text.length;
}

static bool take_decimal(struct hs_slice *rest, uint64_t most, uint64_t *out)
{
    return hs_parse_digits(hs_slice_take_while(rest, isdigit), 10, out) && *out <= most;
}

/* Time counts in 2^-64 seconds. A fraction follows two dots, as up to four groups of hex. */
static bool finish_time(struct hs_slice rest, uint64_t seconds, mpz_t out)
{
    uint64_t fraction = 0, group;
    for (int shift = 48; shift >= 0 && hs_slice_take(&rest, shift == 48 ? ".." : ".");
         shift -= 16) {
        if (rest.length < 4 || !hs_parse_digits((struct hs_slice){rest.bytes, 4}, 16, &group))
            return false;
        fraction |= group << shift;
        rest = hs_slice_after(rest, 4);
    }
    mpz_import(out, 2, -1, sizeof seconds, 0, 0, (uint64_t[]){fraction, seconds});
    return !rest.length;
}

/* @dr: d1.h2.m3.s4, with any of them left out. */
static bool read_duration(struct hs_slice text, mpz_t out)
{
    static const struct {
        const char *letter;
        uint64_t seconds;
    } units[] = {{"d", 86400}, {"h", 3600}, {"m", 60}, {"s", 1}};
    uint64_t seconds = 0, count;
    const char *start = text.bytes;
    for (size_t i = 0; i < HS_COUNT(units); i++) {
        struct hs_slice ahead = text;
        if ((text.bytes > start && !hs_slice_take(&ahead, ".")) ||
            !hs_slice_take(&ahead, units[i].letter))
            continue;
        if (!take_decimal(&ahead, UINT32_MAX, &count))
            return false;
        seconds += count * units[i].seconds;
        text = ahead;
    }
    return text.bytes > start && finish_time(text, seconds, out);
}

/* @da: YEAR.MONTH.DAY, and perhaps ..HOUR.MINUTE.SECOND. */
static bool read_date(struct hs_slice text, mpz_t out)
{
    const uint64_t unix_epoch = UINT64_C(0x8000000cce9e0d80); /* in Hoon's seconds */
    static const char *const marks[] = {"", ".", ".", "..", ".", "."};
    static const uint64_t most[] = {999999, 12, 31, 23, 59, 59};
    uint64_t parts[6] = {0};
    for (size_t i = 0; i < HS_COUNT(parts) && (text.length || i != 3); i++)
        if (!hs_slice_take(&text, marks[i]) || !take_decimal(&text, most[i], &parts[i]))
            return false;
    struct tm date = {.tm_year = (int)parts[0] - 1900,
                      .tm_mon = (int)parts[1] - 1,
                      .tm_mday = (int)parts[2],
                      .tm_hour = (int)parts[3],
                      .tm_min = (int)parts[4],
                      .tm_sec = (int)parts[5]};
    uint64_t seconds = unix_epoch + (uint64_t)timegm(&date);
    return date.tm_mon + 1 == (int)parts[1] && finish_time(text, seconds, out);
}

bool newmars_read_atom(struct hs_slice text, mpz_t out)
{
    if (hs_slice_take(&text, "~"))
        return read_date(text, out) || read_duration(text, out) || read_ship(text, out);
    if (hs_slice_take(&text, "0v"))
        return read_dense(text, 5, out);
    if (hs_slice_take(&text, "0w"))
        return read_dense(text, 6, out);
    hs_slice_take(&text, "0i");
    return hs_parse_integer(text, out) && mpz_sgn(out) >= 0;
}
