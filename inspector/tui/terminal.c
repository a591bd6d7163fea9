#include "inspector/tui/terminal.h"

#include <curses.h>
#include <langinfo.h>
#include <signal.h>
#include <term.h>
#include <termios.h>
#include <unistd.h>

static const int fatal_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGABRT, SIGBUS, SIGSEGV};

static struct {
    SCREEN *screen;
    FILE *input;
    bool ascii;
    int queue[64]; /* keys that were typed during long work */
    size_t queued;
    volatile sig_atomic_t is_working, is_interrupted;
    struct termios modes;
    char farewell[256]; /* what undoes curses, ready for a signal handler to write */
    struct sigaction handlers[HS_COUNT(fatal_signals)];
} terminal;

static void restore_handlers(void)
{
    for (size_t i = 0; i < HS_COUNT(fatal_signals); i++)
        sigaction(fatal_signals[i], &terminal.handlers[i], NULL);
}

static void restore_and_die(int signal_number)
{
    (void)!write(STDOUT_FILENO, terminal.farewell, strlen(terminal.farewell));
    tcsetattr(STDOUT_FILENO, TCSAFLUSH, &terminal.modes);
    restore_handlers();
    raise(signal_number);
}

/* A second one that comes before the first has been noticed still ends the program. */
static void interrupt(int signal_number)
{
    if (!terminal.is_working || terminal.is_interrupted)
        restore_and_die(signal_number);
    terminal.is_interrupted = true;
}

static void prepare_farewell(void)
{
    static const char *const capabilities[] = {"sgr0", "rmkx", "cnorm", "rmcup"};
    size_t length = 0;
    if (has_mouse())
        length = (size_t)(stpcpy(terminal.farewell, "\x1b[?1006;1000l") - terminal.farewell);
    for (size_t i = 0; i < HS_COUNT(capabilities); i++) {
        const char *code = tigetstr(capabilities[i]);
        size_t before_padding = code ? strcspn(code, "$") : 0;
        if (code && length + before_padding < sizeof terminal.farewell) {
            memcpy(terminal.farewell + length, code, before_padding);
            length += before_padding;
        }
    }
    terminal.farewell[length] = '\0';
}

/* Our own locale is UTF-8 whatever the user's is, so this asks the environment. */
static bool takes_unicode(void)
{
    static const char *const variables[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    if (strcmp(nl_langinfo(CODESET), "UTF-8") != 0 || strncmp(termname(), "vt", 2) == 0)
        return false;
    for (size_t i = 0; i < HS_COUNT(variables); i++) {
        const char *locale = getenv(variables[i]);
        if (locale && *locale)
            return strcasestr(locale, "UTF-8") || strcasestr(locale, "UTF8");
    }
    return false;
}

static bool can_move_cursor(void)
{
    int status;
    bool can = setupterm(NULL, STDOUT_FILENO, &status) == OK && tigetstr("cup");
    del_curterm(cur_term);
    return can;
}

/* Terminals disagree on these, and TERM often names another than the one that sends them. */
static void learn_keys(void)
{
    static const struct {
        const char *sequence;
        int key;
    } keys[] = {
        {"\x1b[1~", KEY_HOME}, {"\x1b[7~", KEY_HOME},  {"\x1b[H", KEY_HOME},   {"\x1bOH", KEY_HOME},
        {"\x1b[4~", KEY_END},  {"\x1b[8~", KEY_END},   {"\x1b[F", KEY_END},    {"\x1bOF", KEY_END},
        {"\x1b[3~", KEY_DC},   {"\x1b[5~", KEY_PPAGE}, {"\x1b[6~", KEY_NPAGE}, {"\x1b[Z", KEY_BTAB},
    };
    for (size_t i = 0; i < HS_COUNT(keys); i++)
        if (!key_defined(keys[i].sequence))
            define_key(keys[i].sequence, keys[i].key);
}

struct hs_error *terminal_open(const char *instead)
{
    if (terminal.screen)
        return NULL;
    /* The dump may have come through standard input. */
    if (tcgetattr(STDOUT_FILENO, &terminal.modes) != 0 ||
        !(terminal.input = isatty(STDIN_FILENO) ? stdin : fopen("/dev/tty", "re")))
        return hs_bad_input("the screen needs a terminal, and there is none; %s", instead);
    for (size_t i = 0; i < HS_COUNT(fatal_signals); i++) {
        sigaction(fatal_signals[i], NULL, &terminal.handlers[i]);
        if (terminal.handlers[i].sa_handler != SIG_IGN)
            signal(fatal_signals[i], fatal_signals[i] == SIGINT ? interrupt : restore_and_die);
    }
    if (!can_move_cursor() || !(terminal.screen = newterm(NULL, stdout, terminal.input))) {
        terminal_close();
        return hs_bad_input(
            "the terminal '%s' cannot show the screen; set TERM to xterm or the like, or %s",
            getenv("TERM") ? getenv("TERM") : "", instead);
    }
    cbreak();
    noecho();
    nonl();
    keypad(stdscr, TRUE);
    learn_keys();
    curs_set(0);
    /* Curses has read the user's own. Its default, a second, makes Esc feel broken. */
    if (!getenv("ESCDELAY"))
        set_escdelay(25);
    mouseinterval(0);
    mousemask(BUTTON1_PRESSED | BUTTON4_PRESSED | BUTTON5_PRESSED, NULL);
    terminal.ascii = !takes_unicode();
    prepare_farewell();
    return NULL;
}

void terminal_close(void)
{
    if (!terminal.input)
        return;
    if (terminal.screen) {
        /* Without an alternate screen, the shell's prompt comes on the last row. */
        move(LINES - 1, 0);
        clrtoeol();
        refresh();
        endwin();
        delscreen(terminal.screen);
    }
    restore_handlers();
    if (terminal.input != stdin)
        fclose(terminal.input);
    memset(&terminal, 0, sizeof terminal);
}

bool terminal_is_ascii(void)
{
    return terminal.ascii;
}

static int read_key(int milliseconds)
{
    wint_t key;
    if (terminal.is_interrupted) {
        terminal.is_interrupted = false;
        clearok(curscr, TRUE); /* the terminal has dropped what was still to be drawn */
        return KEY_ESCAPE;
    }
    timeout(milliseconds);
    int kind = get_wch(&key);
    if (kind == ERR)
        return isatty(fileno(terminal.input)) ? NO_KEY : HUNG_UP;
    return kind == KEY_CODE_YES ? SPECIAL((int)key) : (int)key;
}

int terminal_key(int milliseconds)
{
    terminal.is_working = false;
    if (!terminal.queued)
        return read_key(milliseconds);
    int key = terminal.queue[0];
    memmove(terminal.queue, terminal.queue + 1, --terminal.queued * sizeof key);
    return key;
}

int terminal_peek(bool escape_overtakes)
{
    terminal.is_working = escape_overtakes;
    bool reads =
        !terminal.queued || (escape_overtakes && terminal.queued < HS_COUNT(terminal.queue));
    int key = reads ? read_key(0) : NO_KEY;
    if (key == KEY_ESCAPE || key == HUNG_UP)
        terminal.queued = 0;
    if (key != NO_KEY)
        terminal.queue[terminal.queued++] = key;
    return terminal.queued ? terminal.queue[0] : NO_KEY;
}
