(* Builds values of every kind, says what Obj makes of each, and stops for its core to be taken. *)

type shape = Dot | Circle of float | Box of { name : string; mutable inner : shape }

let seed = Array.length Sys.argv
let numbers = List.init (3 * seed) (fun i -> i - seed)
let texts = Array.init 18 (fun length -> String.make length 'x')
let floats = Array.init (2 * seed) (fun i -> float i +. 0.5)
let circle = Circle (float seed /. 4.)
let big = Int64.of_int (seed + 257)

let ring =
  let box = Box { name = String.concat "\000" [ "a"; "b" ]; inner = Dot } in
  (match box with Box fields -> fields.inner <- box | _ -> ());
  box

(* The second of two mutually recursive functions is a pointer into the closure of the first. *)
let[@inline never] parity words =
  let rec even n = if n = 0 then List.hd words else odd (n - 1)
  and odd n = if n = 0 then List.nth words 1 else even (n - 1) in
  (even, odd)

let functions = parity [ string_of_int seed; string_of_int (seed + 1) ]

(* Obj will not give an address, but it will read a field as a raw word. *)
let report name value =
  Printf.printf "root %s 0x%nx %d\n" name
    (Obj.raw_field (Obj.repr (ref value)) 0)
    (Obj.reachable_words (Obj.repr value))

let () =
  Gc.compact ();
  report "numbers" numbers;
  report "texts" texts;
  report "floats" floats;
  report "circle" circle;
  report "big" big;
  report "ring" ring;
  report "even" (fst functions);
  report "odd" (snd functions);
  flush stdout;
  Unix.kill (Unix.getpid ()) Sys.sigabrt
