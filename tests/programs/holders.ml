(* Keeps values alive in every way that OCaml 4 has, and stops twice for its core to be taken: first
   with garbage in the heap, and then after collecting that, with what Gc.stat says is left. *)

external register : string -> unit = "holders_register"
external register_generational : string -> unit = "holders_register_generational"
external hold_in_c : (unit -> string) -> (unit -> unit) -> unit = "holders_hold"
external stop : int -> int -> int -> unit = "holders_stop"

(* The result is in the heap, where a literal may be static. *)
let[@inline never] fresh name = "held by " ^ name
let keep value = ignore (Sys.opaque_identity value)
let forever = Mutex.create ()
let wait () = Mutex.lock forever
let waiting = Atomic.make 0

let park name () =
  let held = fresh name in
  Atomic.incr waiting;
  wait ();
  keep held

let await count = while Atomic.get waiting < count do Thread.delay 0.005 done

let table = Hashtbl.create 16
let large = Array.init 3000 (fun i -> Some (float i))
let thunk = let held = fresh "a thunk" in lazy (String.length held)
let key = fresh "a module"
let weak = Weak.create 2
let ephemerons = Array.init 3 (fun _ -> Obj.Ephemeron.create 1)
let dropped = ref []
let revived = ref ""
let revive value = revived := value

(* It runs between the last collection and the first stop. *)
let late = ref ignore

let odd =
  let held = fresh "an infix pointer" in
  let rec even n = if n = 0 then held else odd (n - 1) and odd n = even (n - 1) in
  Sys.opaque_identity odd

let bind number key data =
  Obj.Ephemeron.set_key ephemerons.(number) 0 (Obj.repr key);
  Obj.Ephemeron.set_data ephemerons.(number) (Obj.repr data)

let[@inline never] build () =
  for i = 1 to 5000 do Hashtbl.add table (string_of_int i) (Int64.of_int i) done;
  register (fresh "a global root");
  register_generational (fresh "a generational root");
  Callback.register "holders" (fresh "a name");
  Gc.finalise (let held = fresh "a finaliser" in fun _ -> keep held) key;
  Gc.finalise_last (let held = fresh "a last finaliser" in fun () -> keep held) key;
  let second_key = fresh "an ephemeron" in
  bind 0 second_key (fresh "a second ephemeron");
  bind 1 key second_key;
  let doomed = fresh "a weak array" and doomed_key = fresh "a dead key" in
  bind 2 doomed_key (fresh "a dead ephemeron", doomed_key);
  Weak.set weak 0 (Some key);
  Weak.set weak 1 (Some doomed);
  let finalised = fresh "being finalised" in
  Gc.finalise revive finalised;
  dropped := finalised :: doomed :: doomed_key :: List.init 1000 (fun _ -> fresh "nothing")

let[@inline never] collected read =
  Gc.full_major ();
  Gc.full_major ();
  read (Gc.stat ())

let blocks (stat : Gc.stat) = stat.live_blocks
let words (stat : Gc.stat) = stat.live_words

let stop_twice () =
  let held = fresh "a frame" in
  ignore (collected blocks);
  dropped := [];
  Hashtbl.replace table "young" (Int64.of_int (String.length held));
  !late ();
  stop 0 0 0;
  let blocks = collected blocks in
  let words = collected words in
  stop blocks words (Bool.to_int (Weak.check weak 0) + Bool.to_int (Weak.check weak 1));
  keep held

(* `more` adds what only OCaml 5 has. *)
let run more =
  wait ();
  build ();
  keep (Thread.create (park "a thread") ());
  await 1;
  if Array.length Sys.argv > 1 then Dynlink.loadfile Sys.argv.(1);
  let held = fresh "an outer frame" in
  more (fun () -> hold_in_c (fun () -> fresh "a C local") stop_twice);
  keep held;
  keep (table, large, thunk, key, weak, ephemerons, odd, revived, revive, late);
  Unix._exit 0
