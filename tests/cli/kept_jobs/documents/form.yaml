pages:
- blank-0.png
- blank-1.png
fields:
  front:
    box:
    - 75
    - 180
    - 200
    - 40
    options: ABCD
  number:
    box:
    - 100
    - 300
    - 150
    - 50
    cells: 3
  back:
    page: 2
    box:
    - 75
    - 220
    - 200
    - 40
    options: ABCD
  again:
    page: 2
    box:
    - 100
    - 300
    - 150
    - 50
    cells: 3
    same_as: number
